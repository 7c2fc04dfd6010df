"""What is computed on top of a query's rows: paths, critical relationships, cuts and probabilities."""
