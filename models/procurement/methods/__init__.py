"""What solves `model.py` at scale, on matrices compiled from it."""
