"""Numerical methods: the search that solves `model.py`, and the convolution behind loan risk."""
