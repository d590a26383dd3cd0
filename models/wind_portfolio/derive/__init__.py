"""What is computed from the output before and after optimising: moments, site filters and statistics."""
