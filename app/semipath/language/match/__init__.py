"""Cypher's own path patterns, as the same `Pattern` that our syntax gives."""
