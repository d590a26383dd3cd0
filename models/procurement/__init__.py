"""How consumers should split their load between the utility and renewable plants (Babu and Ashok 2009)."""
