"""The product as a kernel sees it. A vertex is `node * states + state`."""

from typing import Any, NamedTuple

from numba.extending import overload

from semipath import uncompiled
from semipath.arrays import Array, Indices, StopFlag
from semipath.compiling import INLINED, calls_by_address, kernel, natural, prefetch, routine, unsigned
from semipath.graph.evaluator.memory import call_at, row_address, word_at

OPENER, PRODUCT, TABLE, BACKWARD, OPENED, VISITED = range(6)
"""The places in `View.opening`. The last two count the arcs of the last node opened, and of all."""


@calls_by_address
class View(NamedTuple):
    """One search's view, from sources or, with every arc turned round, from targets.

    An arc is a step that the pattern can take; ask `arcs_of` for a node's. A dense view holds all arcs. Any
    other holds those of the node that was opened last, and its `first_arc` serves only to judge degrees.
    Backwards, a state has several successors in a class: `sibling` chains them.
    """

    first_arc: Array
    head: Array
    arc_class: Array
    steps: Array
    weights: Array
    next_state: Indices
    sibling: Indices
    initial: Indices
    final: Array
    states: int
    opening: Array


@routine
def arcs_of(view: View, node: int, state: int, stop: StopFlag) -> tuple[Any, Any]:
    """The first arc, and one past the last. They are unsigned, so that indexing skips the test for a sign."""
    opening = view.opening
    if opening[OPENER]:
        first, last = unsigned(0), unsigned(open_at(view, node, state, 0, stop))
    else:
        first, last = view.first_arc[node], view.first_arc[node + 1]
    opening[VISITED] += last - first
    return first, last


def open_at(view: View, node: int, state: int, arc: int, stop: StopFlag) -> int:
    """Writes a node's arcs from the place `arc` on, and counts them. The view is not dense."""
    if uncompiled.is_under_way():
        return _call_opener(view, node, state, arc, stop)
    # The search has Python's objects for values, which the opener leaves alone.
    return _open_from_python(view._replace(weights=view.head), int(node), int(state), arc, stop)


@routine
def _call_opener(view: View, node: int, state: int, arc: int, stop: StopFlag) -> int:
    arrays = row_address(view.head, arc), row_address(view.arc_class, arc), row_address(view.steps, arc)
    ends = row_address(view.weights, arc), row_address(stop, 0)
    call_at(word_at(view.opening[OPENER]), (row_address(view.opening, 0), node, state, *arrays, *ends))
    return view.opening[OPENED]  # type: ignore[no-any-return]


@overload(open_at, jit_options=INLINED, strict=False)  # type: ignore[untyped-decorator]
def _compiled_open_at(view: Any, node: Any, state: Any, arc: Any, stop: Any) -> Any:
    return _call_opener


@kernel
def _open_from_python(view: View, node: int, state: int, arc: int, stop: StopFlag) -> int:
    return open_at(view, node, state, arc, stop)


@routine
def degree(view: View, node: int) -> int:
    return int(view.first_arc[node + 1] - view.first_arc[node]) if node + 1 < len(view.first_arc) else 0


@routine
def node_and_state(view: View, vertex: int) -> tuple[int, int]:
    node = natural(vertex) // natural(view.states) if view.states > 1 else natural(vertex)
    return node, vertex - node * view.states


@routine
def _class_of(view: View, arc: int) -> Any:
    # With one class, as under `.*`, a search is spared a trip to memory for each node.
    return view.arc_class[arc] if view.next_state.shape[1] > 1 else unsigned(0)


@routine
def first_move(view: View, state: int, arc: int) -> int:
    return view.next_state[state, _class_of(view, arc)]  # type: ignore[no-any-return]


@routine
def next_move(view: View, reached: int, arc: int) -> int:
    return view.sibling[reached, _class_of(view, arc)]  # type: ignore[no-any-return]


@routine
def prefetch_arcs(view: View, node: int) -> None:
    """For a node that joins a queue: by its turn, its arcs are in the cache."""
    if not view.opening[OPENER]:
        first = view.first_arc[node]
        prefetch(view.head, first)
        prefetch(view.weights, first)
        if view.next_state.shape[1] > 1:
            prefetch(view.arc_class, first)
