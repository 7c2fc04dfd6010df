"""Results that are kept in the database, as PROVENANCE relationships."""
