"""Reads a table of sites, and finds each site's region and altitude."""
