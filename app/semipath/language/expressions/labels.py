"""Parses Cypher's label expressions, such as `A&!(B|C)`, which serve for types too."""

from collections.abc import Callable

from semipath.language.expressions.syntax import Operation, Term, joined
from semipath.language.expressions.tokens import Tokens

NO_WILDCARD = "the wildcard % is not supported for a node's labels; name them, as in A|B"

# Gives the test for a name, or with None for `%`, which is any name. The number is its place in the text.
LabelTest = Callable[[str | None, int], Term]


def parse_labels(tokens: Tokens, test: LabelTest) -> Term:
    """Reads what follows the first colon."""
    alternatives, together = [], [_factor(tokens, test)]
    signs = set()
    while (sign := tokens.word) in ("|", "&", ":"):
        signs.add(sign)
        if ":" in signs and len(signs) > 1:
            tokens.fail("a colon between labels does not mix with | or &; write & in its place")
        tokens.advance()
        if sign == "|":
            tokens.take(":")
            alternatives.append(joined("AND", together))
            together = []
        together.append(_factor(tokens, test))
    return joined("OR", [*alternatives, joined("AND", together)])


def _factor(tokens: Tokens, test: LabelTest) -> Term:
    negated = False
    while tokens.take("!"):
        negated = not negated
    start = tokens.start
    if tokens.word == "(":
        tokens.open_bracket()
        term = parse_labels(tokens, test)
        tokens.close_bracket()
    elif tokens.word == "$" or tokens.kind == "parameter":
        tokens.fail("a parameter cannot name a label or a type; write the name, or compare type(...) with it")
    else:
        term = test(None if tokens.take("%") else tokens.name(), start)
    return Operation("NOT", (term,)) if negated else term
