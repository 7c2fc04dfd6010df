"""The product of a graph and a pattern's automaton, and the weights on its steps."""
