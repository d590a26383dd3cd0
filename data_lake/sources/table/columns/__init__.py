"""Decides which columns hold the time, the site and the readings."""
