"""Datasets made from other datasets or from a study: wind and PV plants, SQL queries and portfolios."""
