"""Sums over all possible worlds."""
