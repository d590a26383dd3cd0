"""Reads plain tables in CSV, Excel or Parquet. Start at `series.py`."""
