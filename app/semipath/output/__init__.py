"""A result as JSON, Arrow or CSV."""
