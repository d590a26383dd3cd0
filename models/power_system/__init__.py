"""The plants, storage and lines that serve several regions at the least yearly cost."""
