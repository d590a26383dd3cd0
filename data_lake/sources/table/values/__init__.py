"""Finds what is not a reading: fill values, running totals, notes and footers."""
