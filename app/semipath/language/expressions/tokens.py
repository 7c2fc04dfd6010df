"""Splits the text of an expression or a pattern into tokens, and reads its numbers and quoted texts."""

import re
import unicodedata
from typing import Any, NoReturn

from semipath.control import checkpoint
from semipath.errors import LimitExceeded, PatternError
from semipath.limits import Limits

NAME = r"(?P<name>[^\W\d]\w*)|(?P<quoted>`(?:[^`]|``)+`)"
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_EXPRESSION = rf"""{NAME}
    |(?P<number>0x[0-9a-fA-F]+|0o[0-7]+|(?:{_DIGITS}(?:\.{_DIGITS})?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?)
    |(?P<text>'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")
    |(?P<parameter>\$(?:\w+|`(?:[^`]|``)+`))
    |(?P<sign><=|>=|<>|!=|=~|\.\.|.)"""

_HALF_A_CHARACTER = re.compile("[\ud800-\udfff]")
_SHOWN_ON_EACH_SIDE = 60
_READ_AT_ONCE = 1000


def lexicon(tokens: str, space: str = r"\s") -> re.Pattern[str]:
    """`tokens` has one named group for each kind, and matches any character."""
    return re.compile(rf"(?:{space})*+(?:{tokens}|(?P<end>))", re.DOTALL | re.VERBOSE)


EXPRESSION_LEXICON = lexicon(_EXPRESSION)
CYPHER_LEXICON = lexicon(_EXPRESSION, r"\s|//[^\r\n]*|/\*.*?\*/")


class Tokens:
    """The current token is `text[start:end]`. `word` is that token, in capitals if it is a bare name."""

    __slots__ = (
        "_brackets", "_subject", "copied", "end", "kind", "lexicon", "limits", "passed", "start", "text", "word",
    )  # fmt: skip

    def __init__(self, text: str, subject: str, lexicon: re.Pattern[str], limits: Limits) -> None:
        """`subject` is what errors call the text."""
        self.text = text
        self.lexicon = lexicon
        self.limits = limits
        self._subject = subject
        self._brackets = self.copied = 0
        self.start: int = 0
        self.end: int = 0
        if len(text) > limits.pattern_length:
            limits.check("pattern_length", len(text), f"The {subject}'s length", "Shorten it")
        if not text.isascii() and (broken := _HALF_A_CHARACTER.search(text)):
            self.fail(f"half of a character stands here; send the {subject} as UTF-8", broken.start())
        self.advance()

    def advance(self) -> None:
        self.passed = passed = self.end
        if passed > _READ_AT_ONCE:
            checkpoint()
        # Some group always matches.
        found: Any = self.lexicon.match(self.text, passed)
        kind: str = found.lastgroup
        self.kind = kind
        self.start, self.end = found.span(kind)
        self.word: str = found[kind].upper() if kind == "name" else found[kind]

    def peek(self) -> str:
        """The `word` of the token after this one."""
        found = self.lexicon.match(self.text, self.end)
        assert found and found.lastgroup
        return found[found.lastgroup].upper()

    def take(self, word: str) -> bool:
        if self.word != word:
            return False
        self.advance()
        return True

    def expect(self, word: str) -> None:
        if self.word != word:
            self.unexpected(repr(word))
        self.advance()

    def expect_end(self) -> None:
        if self.kind != "end":
            self.unexpected("the end")

    def name(self) -> str:
        """Takes a name, which may be any word."""
        if self.kind == "name":
            name = self.text[self.start : self.end]
        elif self.kind == "quoted":
            name = self.word[1:-1].replace("``", "`")
        else:
            self.unexpected("a name; a name with other characters goes in backticks")
        self.advance()
        return name

    def since(self, start: int) -> str:
        """The text from `start` to the end of the last token taken."""
        return self.text[start : self.passed]

    def open_bracket(self) -> None:
        self._brackets += 1
        if self._brackets > self.limits.pattern_depth:
            raise self.too_deep()
        self.expect("(")

    def close_bracket(self) -> None:
        self._brackets -= 1
        self.expect(")")

    def too_deep(self) -> LimitExceeded:
        return self.limits.refusal("pattern_depth", f"The {self._subject} nests too deeply", "Flatten it")

    @property
    def written_out(self) -> int:
        """The length so far, if each part that the tree holds several times stood there as often."""
        return self.start + self.copied

    def count_copy(self, length: int) -> None:
        """Copies of copies would let a short text stand for a tree of any size."""
        self.copied += length
        what = f"With its shared parts written out, the {self._subject}'s length"
        self.limits.check("pattern_length", self.copied, what, "Simplify it")

    def unexpected(self, expected: str) -> NoReturn:
        if self.word in ("`", "'", '"'):
            self.fail(f"this {self.word} is {'empty or ' * (self.word == '`')}never closed")
        found = "the end" if self.kind == "end" else repr(self.text[self.start : self.end][:40])
        self.fail(f"found {found}, expected {expected}")

    def fail(self, problem: str, position: int | None = None) -> NoReturn:
        position = self.start if position is None else position
        message = f"The {self._subject} is not valid at column {position + 1}: {problem}."
        raise PatternError(f"{message}\n{_pointing_at(self.text, position)}", position + 1)


def _pointing_at(text: str, position: int) -> str:
    """The line that holds the position, or the part of it nearby, over a caret."""
    before, after = text[:position].rpartition("\n")[2], text[position:].partition("\n")[0]
    if len(before) > _SHOWN_ON_EACH_SIDE:
        before = "..." + before[-_SHOWN_ON_EACH_SIDE:]
    if len(after) > _SHOWN_ON_EACH_SIDE:
        after = after[:_SHOWN_ON_EACH_SIDE] + "..."
    line = "".join(letter if letter.isprintable() else " " for letter in before + after)
    return f"  {line.rstrip()}\n  {' ' * sum(map(_width, line[: len(before)]))}^"


def _width(letter: str) -> int:
    if unicodedata.combining(letter):
        return 0
    return 2 if unicodedata.east_asian_width(letter) in "WF" else 1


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
