"""From a request to its rows: the query, its preparation, its plan and its execution."""
