"""Utility tariffs: read one, bill any series on it, and give the same charges to a Pyomo model."""
