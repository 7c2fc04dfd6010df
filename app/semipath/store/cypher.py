"""The one place where a user's name enters a query's text. All other names travel as parameters."""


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
