"""Reads a table's rows as its spec says, without looking at what its headers mean."""
