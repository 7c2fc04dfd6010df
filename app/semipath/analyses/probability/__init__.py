"""The chance that some matching walk is open."""
