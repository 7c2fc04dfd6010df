"""Semirings whose values are expressions over the relationships themselves."""

import re
from abc import abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from copy import copy
from itertools import groupby, product
from math import inf
from typing import Any, NamedTuple, Self

from semipath.errors import InfiniteResult
from semipath.limits import Limits
from semipath.semirings.base import Semiring
from semipath.semirings.integers import bounded_product
from semipath.semirings.laws import Laws
from semipath.semirings.values import parse_list, parse_number

# Work is counted in steps, each about that of handling one symbol, so that a refusal is the same on any machine.
_STEPS_A_SYMBOL_ALLOWED = 16
_STEPS_A_TERM = 24
_CHARACTERS_A_STEP = 32
_BITS_A_STEP = 2048


class Symbolic(Semiring):
    """`parse` reads a whole value, as `export` writes it; an edge's value is a `variable`."""

    is_symbolic = True
    domain = "text or a number, to stand in for the relationship's id"
    _limits = Limits()
    _steps_left = inf

    @abstractmethod
    def variable(self, name: str) -> Any: ...

    def under(self, limits: Limits) -> Self:
        bounded = copy(self)
        bounded._limits = limits
        return bounded

    def metered(self) -> Self:
        """For one expansion: the work on all its values counts against the limit together."""
        counting = copy(self)
        counting._steps_left = _STEPS_A_SYMBOL_ALLOWED * self._limits.expansion
        return counting

    def _spend(self, steps: int, symbols: int = 0) -> None:
        """Call before the work. `symbols` is the size of the value that it makes."""
        self._steps_left -= steps
        if symbols > self._limits.expansion or self._steps_left < 0:
            raise self._limits.refusal(
                "expansion",
                f"Writing out the {self} value takes too many symbols",
                "Narrow the question, call `answer.evaluate` from Python, which needs no expansion",
            )

    def _check_size(self, symbols: int, terms: int) -> None:
        self._spend(symbols + _STEPS_A_TERM * terms, symbols)

    def _check_product(self, a: Iterable[Any], b: Iterable[Any]) -> None:
        """`a` and `b` are the factors' monomials."""
        left, right = [len(monomial) for monomial in a], [len(monomial) for monomial in b]
        self._check_size(sum(left) * len(right) + sum(right) * len(left), len(left) * len(right))


Monomials = frozenset[frozenset[Any]]


class PosBool(Symbolic):
    name = "posbool"
    summary = "the minimal sets of relationships that suffice"
    laws = Laws(closed=0, times_idempotent=True)
    zero: Monomials = frozenset()
    one: Monomials = frozenset([frozenset()])
    samples = ([["a"]], [["b"]], [["a", "c"], ["b"]], [["b", "c"]])

    def _monomial(self, names: Iterable[str]) -> frozenset[Any]:
        return frozenset(names)

    def _names(self, monomial: frozenset[Any]) -> list[str]:
        return list(monomial)

    def _joined(self, a: frozenset[Any], b: frozenset[Any]) -> frozenset[Any]:
        return a | b

    def _minimal(self, monomials: Iterable[frozenset[Any]]) -> Monomials:
        """Drop each set that holds another. Bit i of `holders[v]` says that the i-th set kept has v."""
        kept: list[frozenset[Any]] = []
        holders: dict[Any, int] = defaultdict(int)
        indexed = 0
        for _, same_size in groupby(sorted(set(monomials), key=len), len):
            for place in range(indexed, len(kept)):
                for variable in kept[place]:
                    holders[variable] |= 1 << place
            candidates, indexed = list(same_size), len(kept)
            self._spend(len(candidates) * len(holders) * (1 + indexed // _BITS_A_STEP))
            for monomial in candidates:
                not_within = 0
                for variable in holders.keys() - monomial:
                    not_within |= holders[variable]
                if not_within == (1 << indexed) - 1:
                    kept.append(monomial)
        return frozenset(kept)

    def variable(self, name: str) -> Monomials:
        return frozenset([self._monomial([name])])

    def plus(self, a: Monomials, b: Monomials) -> Monomials:
        if not (a and b):
            return a or b
        either = a | b
        self._check_size(sum(map(len, either)), len(a) + len(b))
        return self._minimal(either)

    def times(self, a: Monomials, b: Monomials) -> Monomials:
        self._check_product(a, b)
        return self._minimal(self._joined(x, y) for x in a for y in b)

    def parse(self, raw: Any) -> Monomials:
        return self._minimal(self._monomial(parse_list(names)) for names in parse_list(raw))

    def export(self, value: Monomials) -> list[list[str]]:
        return sorted(sorted(self._names(monomial)) for monomial in value)


class Sorp(PosBool):
    """A monomial holds (name, 0) up to (name, n − 1) for n uses, so that dividing is being a subset."""

    name = "sorp"
    summary = "the minimal sets of relationships, with how often each is used"
    laws = Laws(commutative=True, closed=0)

    def _monomial(self, names: Iterable[str]) -> frozenset[Any]:
        return frozenset((name, use) for name, uses in Counter(names).items() for use in range(uses))

    def _names(self, monomial: frozenset[Any]) -> list[str]:
        return [name for name, _ in monomial]

    def _joined(self, a: frozenset[Any], b: frozenset[Any]) -> frozenset[Any]:
        return a | b if a.isdisjoint(b) else self._monomial(self._names(a) + self._names(b))


Terms = frozenset[tuple[tuple[str, ...], int]]


def _collected(terms: Iterable[tuple[tuple[str, ...], int]]) -> Terms:
    totals: Counter[tuple[str, ...]] = Counter()
    for variables, coefficient in terms:
        totals[variables] += coefficient
    return frozenset(totals.items())


class Polynomial(Symbolic):
    """Its star is that of power series: a sum with no end is refused."""

    name = "polynomial"
    summary = "every walk, as a monomial"
    laws = Laws(commutative=True, star=True)
    zero: Terms = frozenset()
    one: Terms = frozenset([((), 1)])
    samples = tuple(
        [{"coefficient": coefficient, "variables": list(names)} for coefficient, names in terms]
        for terms in ([(1, "a")], [(2, "b")], [(1, "ab"), (3, "c")])
    )

    def variable(self, name: str) -> Terms:
        return frozenset([((name,), 1)])

    def plus(self, a: Terms, b: Terms) -> Terms:
        total = _collected([*a, *b])
        self._check_size(sum(len(variables) for variables, _ in total), len(total))
        return total

    def times(self, a: Terms, b: Terms) -> Terms:
        self._check_product(dict(a), dict(b))
        return _collected((tuple(sorted(x + y)), bounded_product(m, n)) for x, m in a for y, n in b)

    def star(self, a: Terms) -> Terms:
        if a:
            raise _endless("a cycle lies on a matching walk")
        return self.one

    def check_cycle(self, cause: Callable[[], str | None]) -> None:
        if cycle := cause():
            raise _endless(f"the cycle {cycle} lies on a matching walk")

    def parse(self, raw: Any) -> Terms:
        terms = parse_list(raw)
        return _collected(
            (tuple(sorted(t["variables"])), int(parse_number(t["coefficient"], 1))) for t in terms
        )

    def export(self, value: Terms) -> list[dict[str, Any]]:
        return [{"coefficient": count, "variables": list(variables)} for variables, count in sorted(value)]


def _endless(cause: str) -> InfiniteResult:
    return InfiniteResult(
        f"The polynomial has infinitely many terms: {cause}. "
        "Bound the pattern's repetitions, ask with `mode` trail, or use `sorp`, `posbool` or `language`."
    )


_CHOICE, _CHAIN, _REPEAT, _ATOM = range(4)


class Regex(NamedTuple):
    """Text in the syntax of patterns, and how tightly its outermost operator binds."""

    text: str
    binding: int

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"


class Language(Symbolic):
    name = "language"
    summary = "all walks, as a regular expression"
    laws = Laws(idempotent=True, star=True)
    zero = None
    one = Regex("()", _ATOM)
    samples = ("a", "b", "a|b a", "a*")

    def variable(self, name: str) -> Regex:
        plain = re.fullmatch(r"[^\W\d]\w*", name)
        return Regex(name if plain else "`" + name.replace("`", "``") + "`", _ATOM)

    def _regex(self, text: str, binding: int) -> Regex:
        self._spend(len(text) // _CHARACTERS_A_STEP, len(text))
        return Regex(text, binding)

    def plus(self, a: Regex | None, b: Regex | None) -> Regex | None:
        if a is None or b is None or a == b:
            return a or b
        if self.one in (a, b):
            return self._regex((b if a == self.one else a).within(_ATOM) + "?", _REPEAT)
        return self._regex(f"{a.text}|{b.text}", _CHOICE)

    def times(self, a: Regex | None, b: Regex | None) -> Regex | None:
        if a is None or b is None:
            return None
        if self.one in (a, b):
            return b if a == self.one else a
        return self._regex(f"{a.within(_CHAIN)} {b.within(_CHAIN)}", _CHAIN)

    def star(self, a: Regex | None) -> Regex:
        return self.one if a is None or a == self.one else self._regex(a.within(_ATOM) + "*", _REPEAT)

    def parse(self, raw: Any) -> Regex | None:
        if raw is not None and not isinstance(raw, str):
            raise ValueError
        return None if raw is None else self.one if raw == self.one.text else Regex(raw, _CHOICE)

    def export(self, value: Regex | None) -> str | None:
        return None if value is None else value.text

    def equal(self, a: Regex | None, b: Regex | None) -> bool:
        """For testing the laws: whether both match the same short words over the samples' letters."""
        if a is None or b is None:
            return a is b
        words = ["".join(word) for length in range(5) for word in product("ab", repeat=length)]
        left, right = (re.compile(regex.text, re.VERBOSE) for regex in (a, b))
        return all(bool(left.fullmatch(word)) == bool(right.fullmatch(word)) for word in words)
