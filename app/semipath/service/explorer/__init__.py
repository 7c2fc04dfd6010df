"""The page at `/`, and the private routes that feed it."""
