"""Any table that a user has saved, as cells of text."""
