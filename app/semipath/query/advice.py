"""Warnings about a `match` whose sum is right, but may not be the one that was meant.

They follow from the walks between the ends, so they are the same from a memo, an index or any search.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from semipath.control import Control
from semipath.errors import Advice, LimitExceeded
from semipath.language.patterns.syntax import Pattern, ambiguous_walks
from semipath.product.lazy import PatternProduct
from semipath.product.prev import without_prev
from semipath.product.region import region_of
from semipath.product.step_table import ALL_OPEN, both_ways
from semipath.query.binding import Binding
from semipath.query.query import ProvenanceQuery
from semipath.search.modes.listing import Usable
from semipath.search.modes.mode import PathMode
from semipath.search.problem import Problem

# Advice is given anyway if it takes more steps than this to rule it out.
_MOST_STEPS = 200_000

_CYCLES = Advice(
    "Relationships between these ends form a cycle, and a `match` takes none of them twice, so this sum may leave "
    "out what goes round it, as in cross-holdings. To sum over every walk, ask with `mode` walk; with `mode` trail, "
    "this warning goes."
)
_AMBIGUOUS = Advice(
    "A path can fit this `match` in two ways, by being split differently among its quantifiers. It counts once "
    "here, and once for each way in Cypher, whose count can be higher."
)


def advice_on_sum(
    query: ProvenanceQuery, binding: Binding, problem: Problem, mode: PathMode | None,
    product_of: Callable[[Pattern], PatternProduct],
) -> Iterator[Advice]:  # fmt: skip
    """For a `match` in a semiring where each walk adds to the value."""
    assert query.match is not None
    # In a count, a cycle gives infinity, so the trails are what was meant.
    is_sum_of_shares = not query.semiring.laws.divergent
    if is_sum_of_shares and mode is not None and not query.is_mode_given:
        yield from _unless_ruled_out(_CYCLES, lambda: not mode.changes_nothing(problem))
    if query.match.may_fit_twice:
        pattern = ambiguous_walks(without_prev(binding.pattern))
        yield from _unless_ruled_out(
            _AMBIGUOUS, lambda: _has_path(product_of(pattern), binding, mode, problem.control)
        )


def _unless_ruled_out(advice: Advice, applies: Callable[[], bool]) -> list[Advice]:
    """A check that passes a limit must not fail a question that can be answered."""
    with suppress(LimitExceeded):
        if not applies():
            return []
    return [advice]


def _has_path(product: PatternProduct, binding: Binding, mode: PathMode | None, control: Control) -> bool:
    if not product.automaton.accepting.any():
        return False
    is_open = ALL_OPEN.patched(both_ways(binding.changes.removed), np.zeros(1, np.bool_))
    region = region_of(product, control, *binding.endpoints[:2], is_open)
    return len(region) > 0 and (mode is None or Usable(region, mode, control).may_have_path(_MOST_STEPS))
