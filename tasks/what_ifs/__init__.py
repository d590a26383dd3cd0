"""A study's `sensitivity` and `break_even`: the same scenario, solved again with one setting changed."""
