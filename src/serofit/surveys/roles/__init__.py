"""Which column plays which role: guessed from its name, and checked against its values."""
