"""Parses how often a part of a pattern repeats."""

from semipath.language.expressions.tokens import Tokens

# The least and the most; None where there is no most.
Counts = tuple[int, int | None]

_SIGNS: dict[str, Counts] = {"*": (0, None), "+": (1, None), "?": (0, 1)}
QUANTIFIERS = frozenset([*_SIGNS, "{"])


def parse_quantifier(tokens: Tokens) -> Counts:
    """The current token is one of QUANTIFIERS."""
    sign, start = tokens.word, tokens.start
    tokens.advance()
    if sign in _SIGNS:
        return _SIGNS[sign]
    least = most = parse_count(tokens)
    if tokens.take(","):
        most = parse_count(tokens)
    elif least is None:
        tokens.unexpected("a whole number or ','")
    if tokens.word == "." or tokens.word == "..":
        tokens.fail("a comma stands between the counts, as in {1,3}")
    tokens.expect("}")
    return in_order(tokens, least or 0, most, start)


def parse_count(tokens: Tokens) -> int | None:
    if tokens.kind != "number":
        if tokens.word.startswith("$"):
            tokens.fail("a parameter cannot be a count; write the number")
        return None
    if not tokens.word.isdigit():
        tokens.unexpected("a whole number")
    count = float(tokens.word)
    if count > tokens.limits.repetition:
        tokens.limits.check("repetition", count, "A repetition", "Lower it, use * or +")
    tokens.advance()
    return int(count)


def in_order(tokens: Tokens, least: int, most: int | None, start: int) -> Counts:
    if most is not None and most < least:
        tokens.fail("the least count is above the most; swap them", start)
    return least, most
