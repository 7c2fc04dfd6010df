"""The chance that a matching route is open."""
