"""What the tasks share: their arguments, cache keys and error handling."""
