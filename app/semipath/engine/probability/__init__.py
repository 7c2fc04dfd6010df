"""Probability requests, from end to end."""
