"""Markov chains fitted to prices, generation and load. They do not depend on the tariff."""
