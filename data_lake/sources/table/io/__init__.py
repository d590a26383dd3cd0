"""Opens CSV, Excel and Parquet files behind one interface."""
