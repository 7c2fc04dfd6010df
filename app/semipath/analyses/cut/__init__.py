"""The relationships or nodes to remove, so that no source, or as few as possible, has a matching walk."""
