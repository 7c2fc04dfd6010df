"""The properties that `write` sets: the writing, and the record of it."""
