"""What the gridded formats share: their cells, the cuts, and reading in blocks of time."""
