"""The public routes, one file a topic."""
