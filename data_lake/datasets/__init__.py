"""Datasets: their settings and schemas, merging their files, and reading them back."""
