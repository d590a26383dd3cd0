"""The Parquet lake: how files are downloaded, read, stored, versioned and shown in SQL."""
