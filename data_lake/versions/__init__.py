"""Manifests, which list each version's files: committing, comparing and pruning them."""
