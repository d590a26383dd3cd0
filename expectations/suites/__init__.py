"""The built-in suites, for input files, whole datasets and results."""
