"""Standing questions: an answer that is kept true as the graph changes, and what changed in it."""
