"""Wattlake."""
