"""How the model of `model.py` is solved at scale, and its solution simplified."""
