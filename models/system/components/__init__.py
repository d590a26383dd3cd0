"""The kinds of component. Each file has one kind's data, its rows in Pyomo, and its account in NumPy."""
