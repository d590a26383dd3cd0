"""A battery beside the plant: what it can trade, how it is run, and how large it should be."""
