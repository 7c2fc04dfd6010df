"""Holds a kept index against a question's costs, which may have another pattern, other weights or later commits.

An index bounds them wherever no step is cheaper than its link. That is checked by the numbers, so the bounds are
sound whatever the index was built from. A few cheaper steps are allowed: the bounds are corrected for them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from weakref import ref

import numpy as np

from semipath.arrays import Floats, Indices, Mask
from semipath.control import Control
from semipath.graph.derived import Kind
from semipath.graph.rows import NO_ROWS
from semipath.index.guided.bounds import Bounds, Links, aim, clean, find_heads, link_costs, new_space
from semipath.index.reuse import StoredIndex, stored_for
from semipath.index.shortcuts import NONE
from semipath.product.lazy import PatternProduct
from semipath.product.scratch import borrowed, room_for
from semipath.product.step_classes import UNMATCHED
from semipath.product.step_table import CONSTANT, StepTable, both_ways
from semipath.product.weighted import StepValues, Weighted

_MOST_CHEAPER = 128
_SAMPLE = 2048
# Bounds steer well enough where this share of the links costs at least half as much as their steps.
LEAST_CLOSE_SHARE = 0.25


class _Guide:
    def __init__(self, index: StoredIndex) -> None:
        tree, factors = index.shortcuts.tree, index.factors
        heads, place_of = np.empty(len(tree.link_depth), np.int32), index.place_of.copy()
        find_heads(tree, np.empty(index.shortcuts.height, np.int32), heads)
        is_new = place_of == NONE
        self.places = len(tree.parent) + int(is_new.sum())
        place_of[is_new] = np.arange(len(tree.parent), self.places)
        self.links = Links(tree.parent, tree.first_link, heads, factors.up, factors.down, place_of)
        self.nbytes = heads.nbytes + place_of.nbytes


@dataclass(frozen=True)
class Fit:
    """The cheaper steps go between places, and cost what they do in the index's units."""

    links: Links
    places: int
    factor: float
    query_work: float
    tails: Indices
    heads: Indices
    costs: Floats

    @contextmanager
    def bounds(self, target: int) -> Iterator[Bounds]:
        room, place = room_for(self.places), self.links.place_of.item(target)
        with borrowed((Bounds, room), lambda: new_space(room)) as space:
            bounds = Bounds(self.links, *space, self.factor)
            aim(bounds, place, self.tails, self.heads, self.costs, np.empty(len(self.costs)))
            yield bounds
            clean(bounds, place, self.tails)


@dataclass(frozen=True)
class _Verdict:
    fit: Fit | None
    nbytes: int = 0


_GUIDE = Kind[_Guide]("an index's links", is_lasting=True)
_VERDICT = Kind[_Verdict]("the index that guides", is_lasting=True)
# An index outlives the weights that it is checked against, so it names them by weak references.
_FIT = Kind[Fit | None]("how an index fits some weights")
_CHEAPER = Kind[Indices | None]("the steps of a weight that undercut an index; None if too many")


def fit_for(weighted: Weighted, scale: int, control: Control) -> Fit | None:
    """`weighted` has one cost for each step, times `scale`."""
    product, indexes = weighted.product, stored_for(weighted.product)
    if not indexes or not isinstance(product, PatternProduct) or weighted.values.is_local:
        return None

    def build() -> _Verdict:
        usable = (index for index in indexes if scale % index.scale == 0)
        fits = (_Fitting(index, product, scale, control).fit(weighted) for index in usable)
        return _Verdict(next(filter(None, fits), None))

    return weighted.derived.get(_VERDICT, None, indexes, build, control).fit


class _Fitting:
    def __init__(self, index: StoredIndex, product: PatternProduct, scale: int, control: Control) -> None:
        self._index, self._topology, self._factor = index, product.topology, float(scale // index.scale)
        guide = index.derived.get(_GUIDE, None, (), lambda: _Guide(index), control)
        self._is_walked: Mask = product.classes.groups.of_way != UNMATCHED
        self._links, newer = guide.links, max(0, product.node_count - len(guide.links.place_of))
        self._places = guide.places + newer
        if newer:
            places = np.arange(guide.places, self._places, dtype=np.int32)
            self._links = guide.links._replace(place_of=np.concatenate([guide.links.place_of, places]))

    def fit(self, weighted: Weighted) -> Fit | None:
        """Filters and closures only forbid steps, so questions that differ in nothing else share it."""
        key = (ref(weighted.values), self._is_walked.tobytes(), self._places, self._topology.edge_count)
        return self._index.derived.get(_FIT, key, (), lambda: self._fit(weighted.values))

    def _fit(self, values: StepValues) -> Fit | None:
        topology, table = self._topology, values.table
        count = (topology.base or topology).edge_count
        count = count if table.shift == CONSTANT else min(count, (len(table.base) << table.shift) // 2)
        cheaper = self._index.derived.get(
            _CHEAPER, (ref(values.statistics), self._is_walked.tobytes()), (),
            lambda: self._cheaper_in_column(StepTable.of(table.base, table.shift), count),
        )  # fmt: skip
        if cheaper is None:
            return None
        later = np.arange(2 * count, 2 * topology.edge_count, dtype=np.int32)
        steps = self._walked(np.unique(np.concatenate([cheaper, table.steps, later])))
        tails, heads, costs, charged = self._compared(table, steps)
        if len(arcs := np.flatnonzero(costs < charged)) > _MOST_CHEAPER:
            return None
        query_work = self._index.shortcuts.query_work
        return Fit(self._links, self._places, self._factor, query_work, tails[arcs], heads[arcs], costs[arcs])

    def _cheaper_in_column(self, table: StepTable, count: int) -> Indices | None:
        """A sample goes first, so that an index of other weights costs no pass over the graph."""
        sample = self._walked(both_ways(np.arange(0, count, 1 + count // _SAMPLE)))
        *_, costs, charged = self._compared(table, sample)
        is_far = (2 * charged < costs) & (costs < np.inf)
        if (costs < charged).sum() > _MOST_CHEAPER or (~is_far).sum() < LEAST_CLOSE_SHARE * len(sample):
            return None
        is_walked = self._is_walked[self._topology.edge_type[:count]]
        steps = np.flatnonzero(is_walked).astype(np.int32) if count else NO_ROWS
        *_, costs, charged = self._compared(table, steps)
        cheaper: Indices = steps[costs < charged]
        return cheaper if len(cheaper) <= _MOST_CHEAPER else None

    def _walked(self, steps: Indices) -> Indices:
        return np.asarray(steps[self._is_walked[self._topology.edge_type[steps >> 1], steps & 1]])

    def _compared(self, table: StepTable, steps: Indices) -> tuple[Indices, Indices, Floats, Floats]:
        topology, place_of, edges = self._topology, self._links.place_of, steps >> 1
        ends, is_reversed = (place_of[topology.tail[edges]], place_of[topology.head[edges]]), steps & 1 == 1
        tails, heads = np.where(is_reversed, ends[1], ends[0]), np.where(is_reversed, *ends)
        charged = np.empty(len(steps))
        link_costs(self._index.shortcuts.tree, self._links, tails, heads, charged)
        return tails, heads, table.take(steps).ravel() / self._factor, charged
