"""The snapshot's arrays, and their product with an automaton."""
