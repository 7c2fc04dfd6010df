"""Reads one committed state of a Neo4j database into arrays, and keeps it current."""
