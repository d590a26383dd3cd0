"""Parses the text of cells: header words, dates, times of day and numbers."""
