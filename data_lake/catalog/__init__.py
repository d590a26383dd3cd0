"""The DuckDB file that shows the lake as SQL tables."""
