"""The methods that solve the models of `model.py` for thousands of sites and many years."""
