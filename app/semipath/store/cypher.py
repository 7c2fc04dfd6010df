"""The text of queries: their language, and the one place where a user's name enters it.

All other names travel as parameters.
"""


def versioned(query: str) -> str:
    """Each query passes here on its way to Neo4j, so that a database's default language cannot change its meaning.

    Cypher 5 is the one language that every supported release speaks.
    """
    return f"CYPHER 5 {query}"


def is_quotable(name: str) -> bool:
    """Whether backticks hold `name` as it is: inside them, backticks and backslashes begin escapes."""
    return bool(name) and name.isprintable() and not {"`", "\\"} & set(name)


def quoted(name: str) -> str:
    if not is_quotable(name):
        raise ValueError(f"{name!r} must be passed as a parameter")
    return f"`{name}`"


def token(name: str, parameter: str) -> str:
    """A label or type to create. The query's `parameter` must hold `name`."""
    return quoted(name) if is_quotable(name) else f"$(${parameter})"
