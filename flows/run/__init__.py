"""One run: what is out of date, its task graph, its state and its summary."""
