"""`=~`: Java's regular expressions, which Cypher uses, stopped when the work is."""

import re
from functools import lru_cache
from typing import Any

from semipath.control import current_control
from semipath.language.expressions.kinds import Failure

# The library writes a counted repetition out, so nested ones could fill the memory.
_MOST_SIZE = 100_000
_FIRST_SECONDS = 0.05
_TOKEN = re.compile(
    r"\\Q(?P<quoted>.*?)(?:\\E|\Z)|\\x\{(?P<code>[0-9a-fA-F]{1,6})\}|\\[pP]\{\w*\}|\\k<(?P<group>\w+)>"
    r"|\\c(?P<control>.)|\\0(?P<octal>[0-3][0-7]{2}|[0-7]{1,2})|\\."
    r"|\(\?(?P<on>[a-zA-Z]*)(?:-(?P<off>[a-zA-Z]*))?(?P<end>[:)])|\{(?P<count>[0-9]+)(?:,[0-9]*)?\}|\[\^?\]?|.",
    re.DOTALL,
)
# In Java these are ASCII unless the flag U is on.
_CLASSES = {
    "d": "0-9",
    "w": "a-zA-Z0-9_",
    "s": r" \t\n\x0b\f\r",
    "p{alpha}": "a-zA-Z",
    "p{alnum}": "a-zA-Z0-9",
    "p{blank}": r" \t",
    "p{cntrl}": r"\x00-\x1f\x7f",
    "p{digit}": "0-9",
    "p{graph}": "!-~",
    "p{lower}": "a-z",
    "p{print}": " -~",
    "p{space}": r" \t\n\x0b\f\r",
    "p{xdigit}": "0-9a-fA-F",
    "p{upper}": "A-Z",
    "p{punct}": r"!-/:-@\[-`{-~",
}
# These are the same under every flag.
_SPACES = {"v": r"\n\x0b\f\r\x85\u2028\u2029", "h": r" \t\xa0\u1680\u180e\u2000-\u200a\u202f\u205f\u3000"}
_ESCAPES = {r"\z": r"\Z", r"\Z": r"(?=\r?\n?\Z)", r"\e": r"\x1b"}


def matches(text: str, pattern: str) -> bool:
    """Nothing can interrupt a match, so a slow one starts again with twice the time until the work is stopped."""
    expression, seconds = compiled(pattern), _FIRST_SECONDS
    while True:
        try:
            return (
                expression.fullmatch(text, timeout=seconds, concurrent=seconds > _FIRST_SECONDS) is not None
            )
        except TimeoutError:
            control = current_control()
            control.check()
            seconds = min(2 * seconds, (control.remaining() or 2 * seconds) + _FIRST_SECONDS)
        except MemoryError:
            raise Failure("the regular expression needs too much memory. Simplify it") from None


@lru_cache(maxsize=32)
def compiled(pattern: str) -> Any:
    import regex

    try:
        return regex.compile(f"(?V1)(?-f){_from_java(pattern)}", cache_pattern=False)
    except (regex.error, ValueError, KeyError, RecursionError, OverflowError) as error:
        cause = getattr(error, "msg", "it cannot be read")
        raise Failure(f"{pattern!r:.100} is no regular expression: {cause}. Correct it") from None


def _from_java(pattern: str) -> str:
    pieces: list[str] = []
    # The flags and the written-out size of each group that is open, and the size of what a count would repeat.
    flags: list[set[str]] = [set()]
    sizes, last, brackets = [0], 1, 0
    for token in _TOKEN.finditer(pattern):
        text, size = token[0], 1
        if text[0] == "\\":
            text = _escape(token, "U" in flags[-1])
        elif text[0] == "[" or brackets:
            brackets += (text[0] == "[") - (text == "]")
            # To the library, || and ~~ are operators on sets, and [:alpha:] is a class. To Java they are characters.
            text = "\\" + text if text in "|~:" else text
        elif token["count"]:
            size = last * int(token["count"][:9])
        elif text[0] == "(":
            if token["end"] != ")":
                flags.append(set(flags[-1]))
                sizes.append(0)
            if token["end"]:
                flags[-1] = (flags[-1] | set(token["on"])) - set(token["off"] or "")
                on, off = (re.sub("[uUd]", "", token[name] or "") for name in ("on", "off"))
                text = (
                    f"(?{on}{'-' * bool(off)}{off}{token['end']}" if on or off or token["end"] == ":" else ""
                )
        elif text == ")" and len(sizes) > 1:
            flags.pop()
            size = sizes.pop()
        elif text == "{":
            raise ValueError
        elif text == "." and "s" not in flags[-1]:
            text = r"[^\n\r\x85\u2028\u2029]"
        elif not text.isascii() and "i" in flags[-1] and flags[-1].isdisjoint("uU"):
            text = f"(?-i:{text})"
        pieces.append(text)
        sizes[-1] += size
        last = max(size, 1)
        if sizes[-1] > _MOST_SIZE:
            raise Failure(f"the regular expression repeats more than {_MOST_SIZE:,} parts. Use * or +")
    return "".join(pieces)


def _escape(token: re.Match[str], is_unicode: bool) -> str:
    text = token[0]
    if token["quoted"] is not None:
        return re.escape(token["quoted"])
    if token["code"]:
        return rf"\U{int(token['code'], 16):08x}"
    if token["group"]:
        return rf"\g<{token['group']}>"
    if token["control"]:
        return rf"\U{ord(token['control']) ^ 64:08x}"
    if token["octal"]:
        return rf"\x{int(token['octal'], 8):02x}"
    name = text[1:].lower()
    if members := _SPACES.get(name) or (None if is_unicode else _CLASSES.get(name)):
        return f"[{'^' * text[1].isupper()}{members}]"
    if not is_unicode and text in (r"\b", r"\B"):
        return f"(?a:{text})"
    return _ESCAPES.get(text, text)
