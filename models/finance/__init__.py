"""The money of a project, for every study that has a life and a discount rate."""
