"""The algorithms, each written once for any semiring, and the planner that picks one."""
