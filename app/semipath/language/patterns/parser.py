"""Text to `Pattern`. A syntax error gives its column."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import NoReturn

from semipath.control import checkpoint
from semipath.language.expressions.parser import ExpressionParser
from semipath.language.expressions.syntax import Expression, all_of
from semipath.language.expressions.tokens import EXPRESSION_LEXICON, NAME, Tokens, lexicon
from semipath.language.patterns.first_steps import cannot_start, with_advice_on_prev
from semipath.language.patterns.syntax import Chain, Choice, Part, Pattern, Repeat, Step, height, summarise
from semipath.limits import Limits

_LEXICON = lexicon(rf"{NAME}|(?P<iri><[^<>\s]+>)|(?P<number>[0-9]+)|(?P<sign>.)")
_NAME_KINDS = ("name", "quoted", "iri")
_FIRST_SIGNS = frozenset("(^.!:")
_CYPHER_RANGE = re.compile(r"\*\s*(?=[0-9]|\.\.\s*[0-9])([0-9]{0,9})\s*(\.\.)?\s*([0-9]{0,9})")
_CYPHER_ARROW = re.compile(r"-\s*[-\[>]|<\s*-|\[\s*\w*\s*:")
_MOST_WARNINGS = 20


# The least and the most; None where there is no most.
Counts = tuple[int, int | None]

_SIGNS: dict[str, Counts] = {"*": (0, None), "+": (1, None), "?": (0, 1)}
QUANTIFIERS = frozenset([*_SIGNS, "{"])


@lru_cache(maxsize=512)
def parse_pattern(text: str, limits: Limits) -> Pattern:
    tokens = Tokens(text, "pattern", _LEXICON, limits)
    try:
        return _PatternParser(tokens).pattern()
    except RecursionError:
        raise tokens.too_deep() from None


class _PatternParser:
    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens
        self._filters = ExpressionParser(tokens)
        self._warnings: list[str] = []
        # The latest run of types with only | between them, as written, and where another would follow.
        self._run: list[str] = []
        self._run_continues_at = -1

    def pattern(self) -> Pattern:
        tokens = self._tokens
        whole = self._choice()
        if tokens.kind != "end":
            self._unexpected("the end")
        if len(tokens.text) > tokens.limits.pattern_depth and height(whole) > tokens.limits.pattern_depth:
            raise tokens.too_deep()
        pattern = summarise(tokens.text, whole, tuple(self._warnings))
        if cannot_start(pattern):
            problem = "every first step needs `prev`, which is null there, so no walk can start"
            tokens.fail(
                f"{problem}; put a step without it first, as in T T[at > prev.at]*", self._filters.first_prev
            )
        return with_advice_on_prev(pattern)

    def _choice(self) -> Part:
        tokens = self._tokens
        alternatives: list[Part] = []
        while not alternatives or tokens.take("|"):
            parts = [self._factor()]
            while tokens.take("/") or tokens.kind in _NAME_KINDS or tokens.word in _FIRST_SIGNS:
                parts.append(self._factor())
            alternatives.append(parts[0] if len(parts) == 1 else Chain(tuple(parts)))
        return alternatives[0] if len(alternatives) == 1 else Choice(tuple(alternatives))

    def _factor(self) -> Part:
        tokens = self._tokens
        inversions = repetitions = 0
        while tokens.word == "^":
            tokens.advance()
            inversions += 1
        start = tokens.start
        if tokens.word == "(":
            tokens.open_bracket()
            part = self._choice()
            if tokens.word != ")":
                self._unexpected("')'")
            tokens.close_bracket()
        else:
            part = self._types()
        if tokens.word == "[":
            part = self._filtered(part, start)
        while tokens.word in QUANTIFIERS:
            if tokens.word == "*":
                self._check_star(start)
            part = Repeat(part, *parse_quantifier(tokens))
            repetitions += 1
            if tokens.word == "[":
                tokens.fail("a filter goes before the repetition, as in A[x > 1]+")
            if repetitions > tokens.limits.pattern_depth:
                break
        if inversions + repetitions > tokens.limits.pattern_depth:
            raise tokens.too_deep()
        return _inverted(part) if inversions % 2 else part

    def _types(self) -> Part:
        tokens = self._tokens
        start = tokens.start
        if tokens.take("."):
            return Step(frozenset(), negated=True, text=".")
        if tokens.take("!"):
            return self._other_types(start)
        name = self._type()
        written = tokens.since(start)
        if tokens.word == "|" or self._run:
            self._watch_run(written, start)
        return Step(frozenset((name,)), text=written)

    def _type(self) -> str:
        tokens = self._tokens
        tokens.take(":")
        if tokens.kind not in _NAME_KINDS:
            self._unexpected("a type; a name with other characters goes in backticks")
        if tokens.kind != "iri":
            return tokens.name()
        name = tokens.word[1:-1].replace("``", "`")
        tokens.advance()
        return name

    def _other_types(self, start: int) -> Part:
        """As in SPARQL, a set with inverted types also walks backwards, and one with no others only so."""
        tokens = self._tokens
        sets: dict[bool, dict[str, str]] = {}
        bracketed = tokens.take("(")
        while not sets or (bracketed and tokens.take("|")):
            backwards, name_start = tokens.take("^"), tokens.start
            name = self._type()
            sets.setdefault(backwards, {})[name] = tokens.since(name_start)
        if bracketed and not tokens.take(")"):
            self._unexpected("'|' or ')'")
        if True not in sets:
            return Step(frozenset(sets[False]), negated=True, text=tokens.since(start))
        steps = [
            Step(frozenset(names), True, None, backwards, f"!({'|'.join(names.values())})")
            for backwards, names in sorted(sets.items())
        ]
        return steps[0] if len(steps) == 1 else Choice(tuple(steps))

    def _filtered(self, part: Part, start: int) -> Part:
        tokens = self._tokens
        bracket, before = tokens.start, tokens.written_out
        tokens.lexicon = EXPRESSION_LEXICON
        tokens.advance()
        condition = self._filters.condition()
        tokens.lexicon = _LEXICON
        tokens.expect("]")
        if isinstance(part, Step) and part.condition is None and not part.backwards:
            return Step(part.types, part.negated, condition, False, tokens.since(start))
        steps = _single_steps(part)
        if steps is None:
            tokens.fail(
                "a filter follows one step, or a choice of steps such as (A|B); give each step its own",
                bracket,
            )
        tokens.count_copy((len(steps) - 1) * (tokens.written_out - before))
        steps = [_with_condition(step, condition) for step in steps]
        return steps[0] if len(steps) == 1 else Choice(tuple(steps))

    def _watch_run(self, written: str, start: int) -> None:
        """Warns of `:A|B*`: in Cypher, what follows the last type holds for them all."""
        tokens = self._tokens
        if start != self._run_continues_at:
            self._run = []
        self._run.append(written)
        if tokens.word == "|":
            following = _LEXICON.match(tokens.text, tokens.end)
            assert following and following.lastgroup
            self._run_continues_at = following.start(following.lastgroup)
            return
        run, self._run = self._run, []
        if len(run) > 1 and any(name[0] == ":" for name in run) and tokens.word in ("[", *QUANTIFIERS):
            suffix = {"[": "[...]", "{": "{...}"}.get(tokens.word, tokens.word)
            *others, last = names = [name.lstrip(":").strip()[:40] for name in run[-5:]]
            group, what = f"({'|'.join(names)})", "filter" if tokens.word == "[" else "repetition"
            if tokens.word == "*":
                self._check_range(group)
            self._warn(
                f"In :{'|'.join(names)}{suffix} the {what} holds for {last} alone, unlike in Cypher. Write "
                f"{group}{suffix} for all the types, or {'|'.join(others)}|({last}{suffix}) to keep this meaning."
            )

    def _check_star(self, start: int) -> None:
        tokens = self._tokens
        self._check_range(tokens.text[start : min(tokens.passed, start + 61)])
        if tokens.text.startswith("*..", tokens.start):
            self._warn(
                "Here *.. is any number of steps and then two of any type. Write + for Cypher's range, "
                "or * . . to keep this meaning."
            )

    def _check_range(self, repeated: str) -> None:
        if found := _CYPHER_RANGE.match(self._tokens.text, self._tokens.start):
            least, dots, most = found.groups()
            counts = f"{least or 1},{most}" if dots else least
            shown = repeated if len(repeated) <= 60 else ""
            self._tokens.fail(f"{found[0].strip()} is Cypher's repetition; here write {shown}{{{counts}}}")

    def _warn(self, warning: str) -> None:
        if warning not in self._warnings and len(self._warnings) < _MOST_WARNINGS:
            self._warnings.append(warning)

    def _unexpected(self, expected: str) -> NoReturn:
        if _CYPHER_ARROW.match(self._tokens.text, self._tokens.start):
            expected += "; a pattern with Cypher's arrows and brackets goes in `match`"
        self._tokens.unexpected(expected)


def _single_steps(part: Part) -> list[Step] | None:
    """The alternatives, with plain types of one direction as one step. None unless each is a single step."""
    waiting, steps = [part], []
    plain: dict[bool, list[Step]] = {}
    while waiting:
        match waiting.pop():
            case Choice(parts):
                waiting += reversed(parts)
            case Step(negated=False, condition=None) as step:
                plain.setdefault(step.backwards, []).append(step)
            case Step() as step:
                steps.append(step)
            case _:
                return None
    return [*map(_merged, plain.values()), *steps]


def _merged(steps: list[Step]) -> Step:
    text = "|".join(step.text for step in steps)
    types = frozenset().union(*(step.types for step in steps))
    return Step(types, backwards=steps[0].backwards, text=text if len(steps) == 1 else f"({text})")


def _with_condition(step: Step, condition: Expression) -> Step:
    if step.condition is None:
        return replace(step, condition=condition, text=f"{step.text}[{condition.text}]")
    return replace(
        step, condition=all_of([step.condition, condition]), text=f"({step.text})[{condition.text}]"
    )


def _inverted(part: Part) -> Part:
    checkpoint()
    match part:
        case Step():
            return Step(part.types, part.negated, part.condition, not part.backwards, part.text)
        case Repeat(repeated, least, most):
            return Repeat(_inverted(repeated), least, most)
        case Chain(parts):
            return Chain(tuple(map(_inverted, reversed(parts))))
        case Choice(parts):
            return Choice(tuple(map(_inverted, parts)))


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
            tokens.fail(
                "a parameter cannot be a count; write the number or, in a match, WHERE length(p) <= $most"
            )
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
