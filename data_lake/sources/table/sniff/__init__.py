"""Guesses how a table is laid out. What it cannot tell, it asks to be set."""
