"""Answers with a row for each node or relationship, and not for each pair."""
