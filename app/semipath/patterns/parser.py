"""Text to `Pattern`. A syntax error gives its column."""

import re
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from lark import Lark, Token, Transformer, Tree, UnexpectedCharacters, UnexpectedToken, v_args
from lark.exceptions import VisitError

from semipath.control import checkpoint
from semipath.errors import PatternError
from semipath.limits import Limits
from semipath.patterns import syntax
from semipath.patterns.syntax import Condition, Expression, Pattern, Property, Step, Value

_WORDS = {
    "NAME": "a name",
    "QUOTED": "a name",
    "IRI": "a name",
    "COUNT": "a whole number",
    "SIGN": "one of * + ?",
    "OPERATOR": "a comparison such as =",
    "NUMBER": "a number",
    "TEXT": "text in quotes",
    "WORD_VALUE": "true or false",
    "$END": "the end",
    "<END-OF-FILE>": "the end",
}
_SIGNS = {"*": (0, None), "+": (1, None), "?": (0, 1)}
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f"}
# A quote that is never closed takes the rest, or each escaped quote in it would be a start to search from again.
_QUOTED_OR_BRACKET = re.compile(r"""`[^`]*`|'(?:[^'\\]|\\.)*'?|"(?:[^"\\]|\\.)*"?|[()]""", re.DOTALL)


@lru_cache(maxsize=512)
def parse_pattern(text: str, limits: Limits) -> Pattern:
    limits.check("pattern_length", len(text), "The pattern's length", "Shorten it")
    if broken := re.search("[\ud800-\udfff]", text):
        raise _error(broken.start(), "half of a character stands here; send the pattern as UTF-8")
    try:
        tree = _parser().parse(text)
    except (UnexpectedCharacters, UnexpectedToken) as error:
        _check_brackets(text, limits)
        raise _unexpected(text, error) from None
    _check_brackets(text, limits)
    limits.check("pattern_depth", _depth(tree), "The pattern's nesting", "Flatten it")
    try:
        return syntax.summarise(text, _Builder(text, limits).transform(tree))
    except VisitError as error:
        raise error.orig_exc from None


@cache
def _parser() -> Lark:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", propagate_positions=True)


def _check_brackets(text: str, limits: Limits) -> None:
    depth = deepest = 0
    for found in _QUOTED_OR_BRACKET.findall(text):
        depth += (found == "(") - (found == ")")
        deepest = max(deepest, depth)
    limits.check("pattern_depth", deepest, "The pattern's nesting", "Flatten it")


def _depth(tree: Tree[Token]) -> int:
    level, depth = [tree], 0
    while level := [child for node in level for child in node.children if isinstance(child, Tree)]:
        depth += 1
    return depth


def _error(position: int, problem: str) -> PatternError:
    return PatternError(f"The pattern is not valid at column {position + 1}: {problem}.", position + 1)


def _unexpected(text: str, error: UnexpectedCharacters | UnexpectedToken) -> PatternError:
    if isinstance(error, UnexpectedCharacters):
        position, found = error.pos_in_stream or 0, repr(error.char)
        if error.char in "`'\"":
            return _error(position, f"this {error.char} is empty or never closed")
    elif error.token.type == "$END":
        position, found = len(text), "the end"
    else:
        position, found = error.token.start_pos or 0, repr(error.token[:40])
    expected = sorted({_describe(name) for name in error.interactive_parser.accepts()})  # type: ignore[no-untyped-call]
    hint = "; a name with other characters goes in backticks" if "a name" in expected else ""
    return _error(position, f"found {found}, expected {' or '.join(expected)}{hint}")


def _describe(terminal: str) -> str:
    if terminal in _WORDS:
        return _WORDS[terminal]
    if terminal.startswith("_"):
        return repr(terminal[1:].lower())
    return repr(_parser().get_terminal(terminal).pattern.value)


def _name(token: Token) -> str:
    return token[1:-1].replace("``", "`") if token.type in ("QUOTED", "IRI") else str(token)


def _unescape(escape: re.Match[str]) -> str:
    code = escape[1]
    return chr(int(code[1:], 16)) if len(code) > 1 else _ESCAPES.get(code, code)


def _text(token: Token) -> str:
    text = re.sub(r"\\(u[0-9a-fA-F]{4}|.)", _unescape, token[1:-1], flags=re.DOTALL)
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _end(token: Token) -> syntax.End:
    if _name(token).lower() not in ("from", "to"):
        raise _error(token.start_pos or 0, f"found {token[:40]!r}, but a node is `from` or `to`")
    return "from" if _name(token).lower() == "from" else "to"


def _inverted(expression: Expression) -> Expression:
    checkpoint()
    match expression:
        case Step():
            return replace(expression, backwards=not expression.backwards)
        case syntax.Repeat(part):
            return replace(expression, part=_inverted(part))
        case syntax.Chain(parts):
            return syntax.Chain(tuple(map(_inverted, reversed(parts))))
        case syntax.Choice(parts):
            return syntax.Choice(tuple(map(_inverted, parts)))


@v_args(inline=True)
class _Builder(Transformer[Token, Expression]):
    """One method for each rule of the grammar."""

    def __init__(self, text: str, limits: Limits) -> None:
        super().__init__()
        self._text = text
        self._limits = limits

    def choice(self, *parts: Expression) -> Expression:
        return syntax.Choice(parts)

    def chain(self, *parts: Expression) -> Expression:
        return syntax.Chain(parts)

    def inverse(self, part: Expression) -> Expression:
        return _inverted(part)

    def signed(self, part: Expression, sign: Token) -> Expression:
        return syntax.Repeat(part, *_SIGNS[sign])

    def bounded(self, part: Expression, bounds: tuple[int, int | None]) -> Expression:
        return syntax.Repeat(part, *bounds)

    def bounds(self, *tokens: Token) -> tuple[int, int | None]:
        counts = [float(count) if count else None for count in "".join(tokens[1:-1]).split(",")]
        least, most = counts[0] or 0, counts[-1]
        self._limits.check("repetition", max(least, most or 0), "A repetition", "Lower it, use * or +")
        if most is not None and most < least:
            raise _error(tokens[0].start_pos or 0, "the least count is above the most; swap them")
        return int(least), None if most is None else int(most)

    @v_args(meta=True)
    def step(self, place: Any, parts: list[Any]) -> Step:
        checkpoint()
        bare, condition = parts
        return Step(bare.types, bare.negated, condition, text=self._text[place.start_pos : place.end_pos])

    def one_type(self, name: str) -> Step:
        return Step(frozenset([name]))

    def other_types(self, *names: str) -> Step:
        return Step(frozenset(names), negated=True)

    def type(self, token: Token) -> str:
        return _name(token)

    def any_of(self, *parts: Condition) -> Condition:
        return syntax.AnyOf(parts)

    def all_of(self, *parts: Condition) -> Condition:
        return syntax.AllOf(parts)

    def negation(self, part: Condition) -> Condition:
        return syntax.Not(part)

    def comparison(self, left: Property | Value, operator: Token, right: Property | Value) -> Condition:
        if operator in ("!=", "<>"):
            return syntax.Not(syntax.Comparison(left, "=", right))
        return syntax.Comparison(left, str(operator), right)

    def membership(self, subject: Property | Value, *values: Value) -> Condition:
        return syntax.AnyOf(tuple(syntax.Comparison(subject, "=", value) for value in values))

    def is_null(self, subject: Property | Value) -> Condition:
        return syntax.IsNull(subject)

    def is_not_null(self, subject: Property | Value) -> Condition:
        return syntax.Not(syntax.IsNull(subject))

    def has_label(self, end: Token, label: Token) -> Condition:
        return syntax.HasLabel(_end(end), _name(label))

    def edge_property(self, name: Token) -> Property:
        return Property(_name(name))

    def node_property(self, end: Token, name: Token) -> Property:
        return Property(_name(name), _end(end))

    def value(self, token: Token) -> Value:
        if token.type == "TEXT":
            return Value(_text(token))
        if token.type == "WORD_VALUE":
            return Value(None) if token.lower() == "null" else Value(token.lower() == "true", is_boolean=True)
        whole = re.fullmatch(r"[-+]?[0-9]{1,19}", token) and -(2**63) <= int(token) < 2**63
        return Value(int(token) if whole else float(token))
