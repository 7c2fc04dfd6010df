"""Algorithms that bounds steer or stop: those from an index, from one search, or from a series itself."""
