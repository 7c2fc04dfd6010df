"""Tells a search which steps its walk may still take. It judges by the graph, whatever the product is."""

from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Indices
from semipath.compiling import routine
from semipath.graph.snapshot import Topology
from semipath.product.base import SILENT

_ORIGIN, _MAY_CLOSE = range(2)


class Guard(NamedTuple):
    """`edges` and `nodes` have a bit for each that the walk has used. Its first node is marked only on a return."""

    tail: Indices
    head: Indices
    by_edge: bool
    by_node: bool
    edges: Array
    nodes: Array
    ends: Array


def new_guard(mode: str, topology: Topology, backward: bool) -> Guard:
    by_edge, by_node = mode in ("trail", "simple"), mode in ("acyclic", "simple")
    tail, head = (topology.head, topology.tail) if backward else (topology.tail, topology.head)
    edges, nodes = (
        np.zeros(is_needed * count // 8 + 1, np.uint8)
        for is_needed, count in ((by_edge, len(tail)), (by_node, topology.node_count))
    )
    return Guard(_read_only(tail), _read_only(head), by_edge, by_node, edges, nodes, np.zeros(2, np.int64))


def _read_only(array: Indices) -> Indices:
    """Else a kernel would be compiled once for arrays that can be written, and once for those that cannot."""
    array = array.view()
    array.flags.writeable = False
    return array


@routine
def begin(guard: Guard, origin: int, may_close: bool) -> None:
    """Only a `simple` walk comes back to its origin, and only where it `may_close`."""
    guard.ends[_ORIGIN], guard.ends[_MAY_CLOSE] = origin, may_close and guard.by_edge


@routine
def may_take(guard: Guard, step: int) -> bool:
    if step == SILENT:
        return True
    if guard.by_edge and _is_marked(guard.edges, step >> 1):
        return False
    if not guard.by_node:
        return True
    node, origin = _arrival(guard, step), guard.ends[_ORIGIN]
    if _is_marked(guard.nodes, node) or _is_marked(guard.nodes, origin):
        return False
    return bool(node != origin or guard.ends[_MAY_CLOSE] != 0)


@routine
def toggle(guard: Guard, step: int) -> None:
    """Takes a step, or gives it back."""
    if step != SILENT:
        if guard.by_edge:
            _flip(guard.edges, step >> 1)
        if guard.by_node:
            _flip(guard.nodes, _arrival(guard, step))


@routine
def _arrival(guard: Guard, step: int) -> Any:
    return guard.tail[step >> 1] if step & 1 else guard.head[step >> 1]


@routine
def _is_marked(bits: Array, place: Any) -> Any:
    return (bits[place >> 3] >> (place & 7)) & 1 != 0


@routine
def _flip(bits: Array, place: Any) -> None:
    bits[place >> 3] = bits[place >> 3] ^ (1 << (place & 7))
