"""Why an answer has no rows."""
