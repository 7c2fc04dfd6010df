"""Semiring provenance of regular path queries, beside Neo4j."""
