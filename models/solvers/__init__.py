"""Pyomo models handed to Ipopt and HiGHS."""
