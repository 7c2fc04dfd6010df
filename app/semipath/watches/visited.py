"""What a watch's search has visited, by which it follows a commit at the cost of what the commit changes.

Take all the nodes that the pattern can reach from one side of the question. A walk that a commit makes, ends or changes
has a first touched relationship, seen from that side, and that one begins at such a node. So a commit that touches no
relationship there changes no row. Where a longer walk is never better, a new relationship or a better weight can only
improve values, and does so from its own ends on.
"""

from functools import reduce
from typing import Any

import numpy as np

from semipath.analyses.paths import add_paths
from semipath.analyses.per.sums import ForwardBackward
from semipath.arrays import Array, Indices, Mask, Offsets
from semipath.control import Control
from semipath.graph.rows import NO_ROWS, among
from semipath.graph.snapshot import Snapshot, Topology
from semipath.graph.touched import TouchedRows
from semipath.product.region import Region, TooWide, explored
from semipath.product.step_table import ALL_OPEN, both_ways
from semipath.product.weights import WeightReader
from semipath.query.execute import Solution
from semipath.query.prepare import Question
from semipath.query.result import Result
from semipath.search.dijkstra import DIJKSTRA
from semipath.search.modes.path_graph import PathGraph
from semipath.search.mohri import MOHRI
from semipath.search.problem import Rows
from semipath.semirings.object_form import object_array
from semipath.semirings.rowwise import nonzero
from semipath.semirings.ties import same

# To list what can be reached must not cost much more than the answer did.
_MOST_ARCS, _MOST_ARCS_A_ROW = 100_000, 32
_MOST_VALUES = 4_000_000
# Values spread in plain Python, where one arc costs about what this many do in a compiled search.
_LEAST_ARCS_SPREAD, _COMPILED_ARCS_AN_ARC = 200, 50


class VisitedPart:
    """`nodes` are ids, ascending, so they outlast a merge of the snapshot. The search began at the `backward` side."""

    def __init__(self, question: Question, backward: bool, nodes: Array) -> None:
        self.backward, self.nodes = backward, nodes
        self._ends = _end_ids(question)
        ways = question.binding.product.classes.ways
        self._near_ends = [
            end
            for way, end in enumerate(("head", "tail") if backward else ("tail", "head"))
            if ways >> way & 1
        ]

    def has(self, topology: Topology, nodes: Indices) -> Mask:
        return among(topology.node_ids.numbers[nodes], self.nodes)

    def edges_among(self, topology: Topology, edges: Indices) -> Indices:
        """Those of the `edges` that begin at a visited node, as the search would walk them."""
        if not (len(edges) and self._near_ends):
            return NO_ROWS
        return np.asarray(
            edges[
                reduce(
                    np.logical_or,
                    (self.has(topology, getattr(topology, end)[edges]) for end in self._near_ends),
                )
            ]
        )

    def takes_ends(self, question: Question, old: Snapshot, nodes: TouchedRows) -> bool:
        """False if the search would start elsewhere. Its far side may gain or lose the unvisited `nodes`."""
        touched = np.union1d(
            old.topology.node_ids.numbers[nodes.old], question.snapshot.topology.node_ids.numbers[nodes.new]
        )
        ends = _end_ids(question)
        for is_target, (before, after) in enumerate(zip(self._ends, ends, strict=True)):
            if before is None or after is None:
                if before is not after:
                    return False
                continue
            if is_target != self.backward and not question.endpoints.paired:
                before, after = before[~np.isin(before, touched)], after[~np.isin(after, touched)]
            if not np.array_equal(before, after):
                return False
        self._ends = ends
        return True


def _end_ids(question: Question) -> list[Offsets | None]:
    ids = question.snapshot.topology.node_ids.numbers
    return [None if nodes is None else ids[nodes] for nodes in question.endpoints[:2]]


def visited_by(result: Result, control: Control) -> VisitedPart | None:
    """None if the question may start anywhere, or reaches too far."""
    question, product = result.question, result.question.binding.product
    sources, targets, _ = question.endpoints
    spreading_side = _spreading_side(question)
    has_fewer_targets = targets is not None and (sources is None or len(targets) < len(sources))
    backward = has_fewer_targets if spreading_side is None else spreading_side
    if (starts := targets if backward else sources) is None:
        return None
    view, starts = product.view(backward, ALL_OPEN, control), np.unique(starts)
    seeds, most_arcs = (starts[:, None] * view.states + view.initial).ravel(), _MOST_ARCS
    try:
        vertices, arcs = explored(
            product, view, seeds, most_arcs + _MOST_ARCS_A_ROW * len(result.solution.rows.sources), control
        )
    except TooWide:
        return None
    nodes, places = np.unique(
        question.snapshot.topology.node_ids.numbers[np.append(vertices // view.states, starts)],
        return_inverse=True,
    )
    if spreading_side is None or len(nodes) * view.states > _MOST_VALUES:
        return VisitedPart(question, backward, nodes)
    is_seed, (near, far, steps) = np.arange(len(vertices)) < len(seeds), arcs.T
    sides, ends = (
        (is_seed, np.zeros_like(is_seed))[:: -1 if backward else 1],
        (near, far)[:: -1 if backward else 1],
    )
    graph = PathGraph.of(Region(product, vertices, sides[0], sides[1], ends[0], ends[1], steps), False)
    semiring, coding = question.semiring, question.weighted.coding
    algorithm = DIJKSTRA if semiring.laws.is_best_first and semiring.ranked else MOHRI
    found = ForwardBackward(graph, question.weighted, control).search(algorithm, backward)[: len(vertices)]
    if not coding.holds(found, control.limits):
        return VisitedPart(question, backward, nodes)
    values = np.full((len(nodes), view.states), None)
    values[places[: len(vertices)], vertices % view.states] = object_array(coding.decode(found))
    return ValuedVisited(result, backward, nodes, values, len(arcs))


def _spreading_side(question: Question) -> bool | None:
    """Whether values spread from the targets, or from the sources. None unless each row is the value at one node."""
    query, binding, weighted, (sources, targets, paired) = (
        question.query,
        question.binding,
        question.weighted,
        question.endpoints,
    )
    is_plain = (
        question.semiring.laws.closed == 0
        and not (
            question.semiring.is_symbolic
            or weighted.values.is_local
            or weighted.coding.is_last_resort
            or paired
        )
        and (binding.searched, binding.barred, binding.end_rule) == (binding.product, None, None)
        and (query.algorithm, query.having, query.order, query.most_paths) == ("auto", None, None, None)
        and set(query.analyses) <= {"paths"}
        and (question.bound is None or question.semiring.laws.selective)
        and (question.mode is None or question.mode.is_absorbed(question.problem(Control())))
    )
    if not is_plain:
        return None
    if query.per is not None:
        is_by_end = (
            query.per.kind in ("source", "target") and query.per.measure == "value" and not query.per.variable
        )
        return query.per.kind == "source" if is_by_end else None
    return (
        False
        if sources is not None and len(sources) == 1
        else True
        if targets is not None and len(targets) == 1
        else None
    )


class ValuedVisited(VisitedPart):
    """`values[place, state]` is that of the walks between the side where the search began and `nodes[place]`.

    It is None where the pattern does not reach that node in that state.
    """

    def __init__(self, result: Result, backward: bool, nodes: Array, values: Array, arcs: int) -> None:
        super().__init__(result.question, backward, nodes)
        self._values, self._most_arcs = values, max(_LEAST_ARCS_SPREAD, arcs // _COMPILED_ARCS_AN_ARC)
        self._semiring, self._automaton = result.question.semiring, result.question.binding.product.automaton
        total = result.solution.total
        self._total = None if total is None else result.solution.coding.decode(total)[0]

    def spread(
        self, question: Question, old: Snapshot, edges: TouchedRows, control: Control
    ) -> Result | None:
        """The rows that these relationships may have changed. Each of the `old` ones has changed only in its weight.

        None if the question must be asked again. This object is then of no more use.
        """
        is_same = (
            question.binding.product.automaton is self._automaton
            and question.semiring.identity == self._semiring.identity
        )
        if not is_same or _spreading_side(question) is not self.backward:
            return None
        if len(edges.old) and (
            question.query.analyses or not self._have_improved(question, old, edges.old, control)
        ):
            return None
        topology, improved, budget = question.snapshot.topology, set[int](), self._most_arcs
        ends = np.unique(np.concatenate([getattr(topology, end)[edges.new] for end in self._near_ends]))
        frontier, only = ends[self.has(topology, ends)], edges.new
        while len(frontier):
            arcs = question.binding.product.arcs_at(frontier, self.backward, control)
            taken = np.arange(len(arcs.steps)) if improved else np.flatnonzero(among(arcs.steps >> 1, only))
            weights = question.weighted.table.take(arcs.steps[taken])
            if (budget := budget - len(taken)) < 0 or not question.weighted.coding.holds(
                weights, control.limits
            ):
                return None
            near = frontier[arcs.first_arc.searchsorted(taken, "right") - 1]
            frontier = self._relax(
                topology,
                near,
                arcs.head[taken],
                arcs.arc_class[taken],
                question.weighted.coding.decode(weights),
            )
            improved.update(frontier.tolist())
        return self._rows_at(question, np.array(sorted(improved), np.int32), control)

    def _have_improved(self, question: Question, old: Snapshot, edges: Indices, control: Control) -> bool:
        later = question.snapshot.topology.edge_ids.rows_of(old.topology.edge_ids.numbers[edges])
        weights = []
        for snapshot, rows in ((old, edges), (question.snapshot, later)):
            reader = WeightReader(
                snapshot, both_ways(rows), self._semiring, question.prepared.weights, control
            )
            coding, is_faulty, _ = reader.read()
            if is_faulty.any() or not coding.holds(coding.values, control.limits):
                return False
            weights.append(coding.decode(coding.values))
        return all(
            self._semiring.plus(before, after) == after for before, after in zip(*weights, strict=True)
        )

    def _relax(
        self, topology: Topology, near: Indices, far: Array, classes: Array, weights: list[Any]
    ) -> Indices:
        """Returns the nodes whose values have improved, or that are new here."""
        ids, semiring, tables = (
            topology.node_ids.numbers,
            self._semiring,
            self._automaton.tables(self.backward),
        )
        is_new = ~among(ids[far], self.nodes)
        if len(fresh := np.unique(ids[far[is_new]])):
            places = self.nodes.searchsorted(fresh)
            self.nodes = np.insert(self.nodes, places, fresh)
            self._values = np.insert(self._values, places, np.array(None), axis=0)
        improved: set[int] = set()
        classes = classes if tables.next_state.shape[1] > 1 else classes * 0
        tails, heads = (self.nodes.searchsorted(ids[nodes]).tolist() for nodes in (near, far))
        for tail, head, node, kind, weight in zip(
            tails, heads, far.tolist(), classes.tolist(), weights, strict=True
        ):
            for state, value in enumerate(self._values[tail]):
                following = tables.next_state[state, kind] if value is not None else -1
                while following >= 0:
                    known = self._values[head, following]
                    offered = (
                        semiring.times(weight, value) if self.backward else semiring.times(value, weight)
                    )
                    if known is None or not same(offered := semiring.plus(known, offered), known):
                        self._values[head, following] = offered
                        improved.add(node)
                    following = tables.sibling[following, kind]
        return np.array(sorted(improved), np.int32)

    def _rows_at(self, question: Question, nodes: Indices, control: Control) -> Result:
        semiring, (sources, targets, _) = self._semiring, question.endpoints
        starts, goals = (targets, sources) if self.backward else (sources, targets)
        assert starts is not None
        nodes = nodes if goals is None else nodes[among(nodes, goals)]
        places = self.nodes.searchsorted(question.snapshot.topology.node_ids.numbers[nodes])
        finals = self._values[places][:, self._automaton.tables(self.backward).final]
        sums = [
            reduce(semiring.plus, (one for one in own if one is not None), semiring.zero) for own in finals
        ]
        coding = semiring.code(
            [*sums, reduce(semiring.plus, sums, semiring.zero if self._total is None else self._total)]
        )
        values = coding.values if question.bound is None else coding.within(coding.values, question.bound)
        others = nodes if question.query.per is not None else starts.repeat(len(nodes))
        rows = Rows(*((nodes, others) if self.backward else (others, nodes)), values[:-1])
        total = None if self._total is None else values[-1:]
        self._total = None if total is None else coding.decode(total)[0]
        solution = Solution(
            coding,
            rows.take(nonzero(coding.form, rows.values)),
            total,
            False,
            "",
            "",
            weighted=question.weighted,
        )
        result = Result(question, solution, control, [*question.warnings])
        if question.query.analyses and len(solution.rows.sources):
            add_paths(result, control)
        return result
