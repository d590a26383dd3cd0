"""Content-addressed files, in a folder or on S3."""
