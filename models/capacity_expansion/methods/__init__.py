"""What solves `model.py` globally, prices its limits, and explains why it has no solution."""
