"""Questions about the walks that repeat no relationship, or no node."""
