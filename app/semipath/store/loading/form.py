"""The stored form of a loaded graph. Graphs that users have loaded must stay recognisable."""

FORMAT = 1

DEFAULT_LABEL = "Node"
"""For nodes that the file gives no label, since an index needs one."""

STAMP = "semipath_load"
"""On each loaded relationship: the format, a colon, and a digest of its properties in the file."""

INDEX_PREFIX = "semipath_load_"
"""Begins the name of each index that `load` creates; the format, `_` and a digest follow."""
