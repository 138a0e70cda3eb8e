"""Serosurveys, read as the epidemiologist has them."""
