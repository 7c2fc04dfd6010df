"""Tests the axioms, and the laws that a semiring claims, on sample values."""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import product
from math import isclose
from typing import Any, NamedTuple

from semipath.arrays import Array
from semipath.compiling import kernel
from semipath.errors import InfiniteResult, InvalidRequest
from semipath.limits import Limits
from semipath.semirings.base import Coding, Semiring
from semipath.semirings.laws import Laws
from semipath.semirings.operations import Form, add, close, copy, multiply
from semipath.semirings.registry import Spec, example_of, resolve

_MOST_VALUES = 14
_SUM, _PRODUCT, _STAR = range(3)


class _Law(NamedTuple):
    statement: str
    holds: Callable[..., bool]


def check_laws(semiring: Spec, samples: Sequence[Any] | None = None) -> bool:
    """Whether the semiring keeps the axioms and its claimed laws. Prints a counterexample to each that it breaks.

    The values tried are zero, one, `samples` (by default the semiring's own), and some of their sums and products.
    """
    checked = example_of(semiring) if isinstance(semiring, str) else resolve(semiring, Limits())
    broken = list(counterexamples(checked, checked.laws, checked.samples if samples is None else samples))
    for line in broken:
        print(line)
    return not broken


def counterexamples(semiring: Semiring, laws: Laws, samples: Sequence[Any]) -> Iterator[str]:
    values = _values(semiring, samples)
    for law in (*_axioms(semiring), *_claims(semiring, laws), *_agreements(semiring, laws)):
        for operands in product(values, repeat=law.holds.__code__.co_argcount):
            if not law.holds(*operands):
                named = ", ".join(
                    f"{n} = {semiring.export(v)!r}" for n, v in zip("abc", operands, strict=False)
                )
                yield f"{semiring} breaks {law.statement}: {named}"
                break


def _values(semiring: Semiring, samples: Sequence[Any]) -> list[Any]:
    if not samples:
        raise InvalidRequest(
            f"The semiring {semiring} has no samples to test. Pass a few values as `samples`."
        )
    given = []
    for sample in samples:
        try:
            given.append(semiring.parse(sample))
        except ValueError:
            # The sample may be the very counterexample to the closure that `parse` enforces.
            given.append(sample)
    values = [*given, semiring.zero, semiring.one]
    for a, b in zip(given, given[1:] + given[:1], strict=True):
        for combined in (semiring.times(a, b), semiring.plus(a, b)):
            if len(values) < _MOST_VALUES and combined not in values:
                values.append(combined)
    return values


def _axioms(semiring: Semiring) -> list[_Law]:
    plus, times, equal, zero, one = semiring.plus, semiring.times, semiring.equal, semiring.zero, semiring.one
    return [
        _Law("a ⊕ 0 = a", lambda a: equal(plus(a, zero), a)),
        _Law("a ⊗ 1 = 1 ⊗ a = a", lambda a: equal(times(a, one), a) and equal(times(one, a), a)),
        _Law("a ⊗ 0 = 0 ⊗ a = 0", lambda a: equal(times(a, zero), zero) and equal(times(zero, a), zero)),
        _Law("a ⊕ b = b ⊕ a", lambda a, b: equal(plus(a, b), plus(b, a))),
        _Law("(a ⊕ b) ⊕ c = a ⊕ (b ⊕ c)", lambda a, b, c: equal(plus(plus(a, b), c), plus(a, plus(b, c)))),
        _Law(
            "(a ⊗ b) ⊗ c = a ⊗ (b ⊗ c)", lambda a, b, c: equal(times(times(a, b), c), times(a, times(b, c)))
        ),
        _Law(
            "a ⊗ (b ⊕ c) = a ⊗ b ⊕ a ⊗ c",
            lambda a, b, c: equal(times(a, plus(b, c)), plus(times(a, b), times(a, c))),
        ),
        _Law(
            "(a ⊕ b) ⊗ c = a ⊗ c ⊕ b ⊗ c",
            lambda a, b, c: equal(times(plus(a, b), c), plus(times(a, c), times(b, c))),
        ),
    ]


def _agreements(semiring: Semiring, laws: Laws) -> Iterator[_Law]:
    """Kernels have operations of their own, which must give what Python's do."""

    def agrees(operation: int, expected: Callable[[], Any], *operands: Any) -> bool:
        coding: Coding | None = semiring.code(operands)
        if coding is None or coding.values.dtype == object:
            return True
        while coding is not None:
            results, exact = coding.form.zeros(4), coding
            _operate(coding.form, coding.values, results)
            coding = coding.finer(results[operation : operation + 1], Limits())
        return semiring.equal(exact.decode(results[operation : operation + 1])[0], expected())

    yield _Law("compiled ⊕ = ⊕", lambda a, b: agrees(_SUM, lambda: semiring.plus(a, b), a, b))
    yield _Law("compiled ⊗ = ⊗", lambda a, b: agrees(_PRODUCT, lambda: semiring.times(a, b), a, b))
    if laws.star:
        yield _Law("compiled a* = a*", lambda a: agrees(_STAR, lambda: semiring.star(a), a, a))


@kernel
def _operate(form: Form, operands: Array, results: Array) -> None:
    copy(form, results, _SUM, operands, 0)
    add(form, results, _SUM, operands, 1)
    copy(form, results, 3, operands, 0)
    multiply(form, results, _PRODUCT, results, 3, operands, 1)
    close(form, results, _STAR, results, 3)


def _claims(semiring: Semiring, laws: Laws) -> Iterator[_Law]:
    plus, times, equal, zero, one = semiring.plus, semiring.times, semiring.equal, semiring.zero, semiring.one

    def powers(a: Any, highest: int) -> Any:
        return reduce(lambda total, _: plus(one, times(a, total)), range(highest), one)

    def star_unfolds(a: Any) -> bool:
        try:
            whole = semiring.star(a)
        except InfiniteResult:
            return True
        # With an idempotent ⊕ a larger value unfolds too, so the star must be where the powers settle.
        settled = powers(a, 8) if powers(a, 8) == powers(a, 9) else whole
        return all(equal(whole, b) for b in (plus(one, times(a, whole)), plus(one, times(whole, a)), settled))

    def diverges(a: Any) -> bool:
        try:
            top = semiring.star(one)
            return equal(a, zero) or all(
                equal(b, top) for b in (semiring.star(a), plus(a, top), times(a, top))
            )
        except InfiniteResult:
            return False

    def ranks(a: Any, b: Any) -> bool:
        rank_a, rank_b = semiring.rank(a), semiring.rank(b)
        longer = semiring.rank(times(a, b))
        never_better = laws.closed is None or longer >= rank_a or isclose(longer, rank_a)
        return never_better and (not laws.selective or rank_a > rank_b or equal(plus(a, b), a))

    if laws.commutative:
        yield _Law("commutative (a ⊗ b = b ⊗ a)", lambda a, b: equal(times(a, b), times(b, a)))
    if laws.idempotent:
        yield _Law("idempotent (a ⊕ a = a)", lambda a: equal(plus(a, a), a))
    if laws.selective:
        yield _Law("selective (a ⊕ b is a or b)", lambda a, b: equal(plus(a, b), a) or equal(plus(a, b), b))
    if laws.times_idempotent:
        yield _Law("times_idempotent (a ⊗ a = a)", lambda a: equal(times(a, a), a))
    if (k := laws.closed) is not None:
        yield _Law(
            f"{k}-closed (powers past a^{k} add nothing)", lambda a: equal(powers(a, k), powers(a, k + 1))
        )
    if laws.star:
        yield _Law("star (a* sums all powers of a)", star_unfolds)
    if laws.divergent:
        yield _Law("divergent (a* = 1*, which absorbs a)", diverges)
    if semiring.ranked:
        yield _Law("rank (lower is better, and ⊗ never lowers it)", ranks)
