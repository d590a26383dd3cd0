"""Reads tables of yearly capacities, costs and other figures."""
