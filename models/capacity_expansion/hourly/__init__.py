"""Operating every year of a plan step by step."""
