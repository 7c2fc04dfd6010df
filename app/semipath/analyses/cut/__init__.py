"""The relationships to remove so that no matching walk is left."""
