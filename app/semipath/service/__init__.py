"""The HTTP service and its explorer page."""
