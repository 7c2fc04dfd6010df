"""Path patterns, from text to a minimal deterministic automaton."""
