"""The languages of a question: expressions, `pattern` and `match`."""
