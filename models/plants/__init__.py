"""From weather to a plant's output."""
