"""Products for walks whose next step depends on more than where they stand: on `prev`, or on `via`."""
