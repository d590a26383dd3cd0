"""Converts a table's timestamps to intervals in UTC."""
