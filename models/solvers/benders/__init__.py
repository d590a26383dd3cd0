"""Benders decomposition of a linear program whose blocks share only a few columns."""
