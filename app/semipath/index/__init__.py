"""Node elimination, the index that it builds, and the searches that the index guides."""
