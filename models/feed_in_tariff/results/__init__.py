"""Appraisals and designs, laid out as the tables that `tables.py` declares."""
