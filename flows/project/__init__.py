"""Reads and checks the project file, and finds the files that it names."""
