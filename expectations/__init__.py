"""Validation with Great Expectations: inputs before they are used, results before they are published."""
