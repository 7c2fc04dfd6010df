"""What a number or a text in quotes stands for."""

import re

_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|.)", re.DOTALL)
_ESCAPED = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f", "\\": "\\", "'": "'", '"': '"'}
_MOST_DIGITS = 19


def number_of(token: str, negative: bool) -> int | float | None:
    """None for a whole number beyond 64 bits."""
    digits = token.replace("_", "")
    if digits[:2] in ("0x", "0o"):
        whole = int(digits, 0)
    elif not digits.isdigit():
        return -float(digits) if negative else float(digits)
    elif len(digits) > _MOST_DIGITS:
        return None
    else:
        whole = int(digits)
    whole = -whole if negative else whole
    return whole if -(2**63) <= whole < 2**63 else None


def text_of(token: str, keeps_backslash: bool) -> str:
    """`keeps_backslash` says what becomes of one that starts no escape. Cypher keeps it."""
    if "\\" not in token:
        return token[1:-1]

    def unescaped(escape: re.Match[str]) -> str:
        code = escape[1]
        if len(code) > 1:
            return chr(int(code[1:], 16))
        return _ESCAPED.get(code, escape[0] if keeps_backslash else code)

    return _ESCAPE.sub(unescaped, token[1:-1]).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
