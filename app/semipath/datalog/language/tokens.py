"""Splits a program into tokens, each with its place."""

import re
from typing import NamedTuple

from semipath.control import checkpoint
from semipath.datalog.language.syntax import Place
from semipath.errors import ProgramError

_DIRECTIVES = (
    "decl|type|input|output|printsize|"
    "comp|init|functor|pragma|plan|limitsize|override|include|once|lattice|number_type|symbol_type"
)
_TOKEN = re.compile(
    rf"""(?P<space>[\s\ufeff]+|//[^\n]*|/\*.*?\*/)
    |(?P<directive>\.(?:{_DIRECTIVES})(?![\w?]|\())
    |(?P<float>[0-9]+\.[0-9]+)
    |(?P<number>[0-9]\w*)
    |(?P<name>(?:[^\W\d]|\?)[\w?]*)
    |(?P<quoted>`(?:[^`\n]|``)+`)
    |(?P<text>"(?:[^"\\\n]|\\[^\n])*")
    |(?P<sign>:-|<:|<=|>=|!=|/(?!\*)|[-+*%^=<>!(),;.:|\[\]{{}}$@])""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", '"': '"', "'": "'", "\\": "\\"}


class Token(NamedTuple):
    """`kind` is the name of a group above, or "end"."""

    kind: str
    text: str
    place: Place
    offset: int

    def __str__(self) -> str:
        return "the end" if self.kind == "end" else f"`{self.text[:50]}`"


def unsupported(place: Place, feature: str) -> ProgramError:
    return place.error(
        f"{feature} is not supported. Semipath runs Soufflé's core; write the program without it"
    )


def tokenize(text: str) -> list[Token]:
    if broken := re.search("[\ud800-\udfff]", text):
        before = text[: broken.start()]
        place = Place(before.count("\n") + 1, len(before) - before.rfind("\n"))
        raise place.error("half of a character stands here; send the program as UTF-8")
    tokens = []
    offset, line, line_start = 0, 1, 0
    while offset < len(text):
        checkpoint()
        found = _TOKEN.match(text, offset)
        if found is None:
            raise _stray(text[offset : offset + 30], Place(line, offset - line_start + 1))
        if found.lastgroup != "space":
            tokens.append(Token(str(found.lastgroup), found[0], Place(line, offset - line_start + 1), offset))
        elif "\n" in found[0]:
            line, line_start = line + found[0].count("\n"), offset + found[0].rindex("\n") + 1
        offset = found.end()
    return [*tokens, Token("end", "", Place(line, offset - line_start + 1), offset)]


def _stray(rest: str, place: Place) -> ProgramError:
    if macro := re.match(r"#\s*\w*", rest):
        return unsupported(place, f"the preprocessor's `{macro[0].strip()}`")
    if rest.startswith("/*"):
        return place.error("this comment is never closed; end it with */")
    if rest[0] in '"`':
        return place.error(f"this quote is not closed on its line; end it with {rest[0]}")
    return place.error(f"{rest[0]!r} cannot stand here; symbols go in double quotes")


def unquoted(token: Token) -> str:
    """What a token in quotes or backticks stands for; any other stands for itself."""
    if token.kind == "text":
        return re.sub(r"\\(.)", lambda found: _ESCAPES.get(found[1], found[0]), token.text[1:-1])
    return token.text[1:-1].replace("``", "`") if token.kind == "quoted" else token.text


class TokenCursor:
    """A cursor over a text's tokens."""

    def __init__(self, text: str) -> None:
        self._tokens, self._position = tokenize(text), 0
        self._closing: dict[int, int] = {}
        opened = []
        for position, token in enumerate(self._tokens):
            if token.text == "(":
                opened.append(position)
            elif token.text == ")" and opened:
                self._closing[opened.pop()] = position

    def peek(self, ahead: int = 0) -> Token:
        return self._tokens[min(self._position + ahead, len(self._tokens) - 1)]

    def after_brackets(self, ahead: int = 0) -> Token:
        """What follows the bracket that closes the one `ahead`."""
        return self._tokens[self._closing.get(self._position + ahead, -2) + 1]

    def take(self) -> Token:
        checkpoint()
        token = self.peek()
        self._position += 1
        return token

    def accept(self, text: str) -> bool:
        found = self.peek().text == text
        self._position += found
        return found

    def expect(self, text: str, wanted: str | None = None) -> Token:
        if self.peek().text != text:
            raise self.unexpected(wanted or f"`{text}`")
        return self.take()

    def unexpected(self, wanted: str) -> ProgramError:
        return self.peek().place.error(f"expected {wanted}, but found {self.peek()}")
