"""Makes `via` a part of a product's state: one bit for each selector, set once the walk has met one of its nodes.

With k selectors, the state q of the pattern's automaton becomes `q << k | met`. Likewise an arc's class c becomes
`c << k | marks`, where the marks are the selectors that either of its ends fits. Only the opener knows which nodes
those are, so questions with different nodes share one automaton.
"""

from typing import NamedTuple

import numpy as np

from semipath.compiling import Callee, routine
from semipath.graph.derived import Kind
from semipath.graph.evaluator.memory import call_at, field, row_at, set_row, word_at
from semipath.language.patterns.automaton import DEAD, Automaton
from semipath.product.opening import EVERY_STATE, find_row
from semipath.product.view import OPENED, VISITED

_INNER_OPENER, _SELECTORS, _FIRST_SELECTOR = range(VISITED + 1, VISITED + 4)
"""Further places in `View.opening`. Each selector has two: the address of its ascending nodes, and their number."""


class ViaAutomaton(NamedTuple):
    automaton: Automaton
    nbytes: int

    @classmethod
    def of(cls, pattern: Automaton, selectors: int) -> "ViaAutomaton":
        bits = np.arange(1 << selectors, dtype=np.int32)
        following = pattern.next_state[:, None, :, None]
        table = np.where(following == DEAD, following, following << selectors | bits[:, None, None] | bits)
        accepting = (pattern.accepting[:, None] & (bits == bits[-1])).ravel()
        return cls(Automaton(table.reshape(len(accepting), -1), accepting), 4 * table.nbytes)


VIA_AUTOMATON = Kind[ViaAutomaton]("an automaton with `via`")


def _open_via(
    opening: int, node: int, state: int, heads: int, classes: int, steps: int, values: int, stop: int
) -> None:
    """Has the product's own opener list the arcs, and adds the marks to their classes."""
    selectors = field(opening, _SELECTORS)
    own_state = state if state == EVERY_STATE else state >> selectors
    opener = word_at(field(opening, _INNER_OPENER))
    call_at(opener, (opening, node, own_state, heads, classes, steps, values, stop))
    here = _marks(opening, node)
    for arc in range(field(opening, OPENED)):
        marks = here | _marks(opening, row_at(heads + 4 * arc))
        set_row(classes + 4 * arc, row_at(classes + 4 * arc) << selectors | marks)


OPEN_VIA = Callee(_open_via)


@routine
def _marks(opening: int, node: int) -> int:
    marks = 0
    for bit in range(field(opening, _SELECTORS)):
        place = _FIRST_SELECTOR + 2 * bit
        if find_row(field(opening, place), field(opening, place + 1), node) >= 0:
            marks |= 1 << bit
    return marks
