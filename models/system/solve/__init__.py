"""The methods that solve a system. `choose.solve` picks one."""
