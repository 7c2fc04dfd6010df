"""Reads just the part of a graph that one question's search visits, as one committed state.

The part holds every matching walk that can change the answer. It is a snapshot like any other, so the engine and its
operators need not know how it was read.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np

from semipath.arrays import Indices
from semipath.errors import InvalidRequest, NodeNotFound, NotFound, SemipathError
from semipath.graph.evaluator.calling import FAILED, FALSE
from semipath.graph.evaluator.program import Program
from semipath.graph.selectors import select
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions.syntax import Expression, Operation, joined
from semipath.language.match.match import End
from semipath.language.patterns.syntax import Pattern, Step
from semipath.product.what_if import step_patterns
from semipath.query.prepare import Prepared
from semipath.query.scope import Scope
from semipath.store.clock import Clock, Mark
from semipath.store.reading.extract import Extract
from semipath.store.reading.fetching import Fetched, Fetcher, NodeLookup, Selection
from semipath.store.reading.frontiers import BACKWARD, FORWARD, Band, FrontierSearch
from semipath.store.reading.goal import Faulty, Goal
from semipath.store.reading.steady import Restless, Settled, Settler
from semipath.store.reading.translation import Translator, is_translated_exactly, may_fail

MIXED_PART = (
    "Writers changed this part of the graph without a pause while it was read. The answer reflects every commit "
    "before the request, and may reflect a part of later ones. Ask again."
)

_JOINED, _OTHERS = 2, 3
_FEW_NODES, _MANY_NODES = 100, 100_000
# Each is a branch of a statement, which Neo4j must plan.
_MOST_LOOKUPS = _MOST_STEPS = 100
# With two ends, a band may be this large before the other side gets a turn.
_LEAST_TRIED = 5000
# Fetching so many relationships in vain costs less than another statement.
_SMALL_BAND = 100
_MOST_SETTLINGS = 8
_SAMPLED = 1000
# The engine is asked again whether the part will do once that has grown by this factor.
_GROWTH = 1.3
_BYTES_A_ROW, _BYTES_AN_ARC = 28, 400

NodesByStep = Mapping[tuple[int, int], set[int]]
"""Nodes, by the side of the search and the number of the step whose relationships they need."""


class TooMuch(Exception):
    """The question has no selective end, or its part would cost more than it may. The text is the way out."""


_NO_START = f"Give a source or a target that selects fewer than {_MANY_NODES:,} nodes, name fewer types"
_TOO_FAR = "Bound the pattern's repetitions, add a filter, give both ends or `within`"
_TOO_LONG = "Use a shorter pattern and fewer forms of selector, name fewer types"


class PartReader:
    """`allowance` says how many more relationships are worth fetching, given the statements and the rows so far."""

    def __init__(
        self, scope: Scope, fetcher: Fetcher, clock: Clock, allowance: Callable[[int, int], int]
    ) -> None:
        self._scope, self._fetcher, self._clock, self._allowance = scope, fetcher, clock, allowance
        self._control, self._parameters = fetcher.control, scope.arguments.parameters
        self._extracts: list[Extract] = []
        self._built: Snapshot | None = None
        self._warnings: list[str] = []
        self._fetched: dict[tuple[int, int], set[int]] = defaultdict(set)
        self._found: dict[int, set[int]] = defaultdict(set)
        self._steps: Sequence[Step] = ()
        self._branches: tuple[object, Selection] | None = None
        self._is_faulty, self._nbytes = False, 0

    def read(self) -> Snapshot:
        """Raises TooMuch. An error that shows in what was read counts only once that is one committed state."""
        fetcher, restless, settled_at = self._fetcher, Restless(), -1
        self._find_ends()
        mark, is_exact = fetcher.mark, True
        for settling in range(_MOST_SETTLINGS + 1):
            failure: SemipathError | None = None
            try:
                self._search()
            except (InvalidRequest, NotFound) as error:
                failure = error
            if settled_at == fetcher.statements or self._is_undisturbed(mark):
                break
            if not is_exact or settling == _MOST_SETTLINGS:
                is_exact = False
                break
            settler = Settler(fetcher.reader, self._clock, fetcher.shape, self._read_again)
            settled = settler.settle(Settled(self._extract(), mark, restless), None)
            self._extracts, self._built = [settled.extract], None
            mark, restless, is_exact, settled_at = (
                settled.mark,
                settled.restless,
                settled.exact,
                fetcher.statements,
            )
        if failure is not None:
            raise failure
        snapshot = self._snapshot()
        return snapshot if is_exact else replace(snapshot, warnings=(*snapshot.warnings, MIXED_PART))

    def _is_undisturbed(self, mark: Mark) -> bool:
        """The clock takes a round trip, but it knows which commits were our own memos."""
        return self._fetcher.saw_only(mark) or self._clock.read(self._control).generation == mark.generation

    def _extract(self) -> Extract:
        self._extracts = [Extract.union(self._extracts)]
        return self._extracts[0]

    def _snapshot(self) -> Snapshot:
        if self._built is None:
            snapshot = self._extract().snapshot(self._fetcher.key)
            self._built = replace(
                snapshot, warnings=tuple(self._warnings), label_keys=self._fetcher.label_keys, is_part=True
            )
        return self._built

    def _most_rows(self) -> int:
        fetcher = self._fetcher
        limits = self._control.limits
        room = min(
            (limits.snapshot_bytes - self._nbytes) // _BYTES_A_ROW,
            limits.work_bytes // _BYTES_AN_ARC - fetcher.rows,
        )
        if (most := min(room, self._allowance(fetcher.statements, fetcher.rows))) <= 0:
            raise TooMuch(_TOO_FAR)
        return most

    def _read_again(self, mark: Mark) -> Extract:
        """All that was fetched, in one statement, which may be quick enough to fit between two commits."""
        self._fetcher.move_to(mark)
        rows = self._fetcher.rows
        fetched = self._fetcher.fetch(self._ends() | self._relationships(self._fetched), 2**62)
        assert fetched is not None
        self._fetcher.rows = rows
        self._note(fetched)
        return fetched.extract

    # The ends.

    @cached_property
    def _lookups(self) -> list[tuple[int, NodeLookup]]:
        """Each with its role: a side of the search, `_JOINED` or `_OTHERS`."""
        scope, fetcher = self._scope, self._fetcher
        lookups: list[tuple[int, NodeLookup]] = []
        for role, side in enumerate([*scope.sides, scope.joined, scope.others]):
            if isinstance(side, End):
                lookups.append((role, fetcher.lookup_for(side, self._parameters)))
            elif side is not None:
                lookups += [(role, lookup) for lookup in fetcher.lookups_for(side)]
        if len(lookups) > _MOST_LOOKUPS:
            raise TooMuch(_TOO_LONG)
        if (
            not any(role < _JOINED and not lookup.is_every_node for role, lookup in lookups)
            and [] not in scope.sides
        ):
            raise TooMuch(_NO_START)
        # From Cypher, a node that `what_if` removes arrives as an element id.
        return [
            *lookups,
            (_OTHERS, NodeLookup(ids=fetcher.numbers(self._changed_ids, False) + self._sample_nodes())),
        ]

    @property
    def _changed_ids(self) -> list[str]:
        what_if = self._scope.arguments.what_if
        entries = [*what_if.remove, *what_if.set] if what_if else []
        return [entry.element_id for entry in entries if entry.element_id is not None]

    def _find_ends(self) -> None:
        """An end with many nodes is tested where the search arrives, so a few are looked for first."""
        self._is_thorough = self._scans = False
        while True:
            if (fetched := self._fetcher.fetch(self._ends(), self._most_rows())) is None:
                raise TooMuch(_TOO_FAR)
            self._extracts, self._built = [fetched.extract], None
            self._note(fetched)
            if not self._has_start():
                if self._is_thorough:
                    raise TooMuch(_NO_START)
                self._is_thorough = True
            elif self._scans or not self._may_have_missed():
                break
            else:
                self._scans = True
        advice = (text for _, lookup in self._lookups for text in self._fetcher.index_advice(lookup))
        self._warnings, self._built = list(dict.fromkeys(advice)), None

    def _limit(self, lookup: NodeLookup) -> int:
        named = max(map(len, [lookup.ids or (), *lookup.values.values()]))
        return named + (_MANY_NODES if self._is_thorough else _FEW_NODES)

    def _ends(self) -> Selection:
        """A condition with no value to look up may take a scan, so at first only its label counts."""
        lookups = [
            lookup if self._is_thorough or lookup.values else replace(lookup, condition=None)
            for _, lookup in self._lookups
        ]
        nodes = self._fetcher.nodes_of(lookups, list(map(self._limit, lookups)), self._scans)
        return nodes | self._fetcher.edges_by_id(self._sample_edges)

    def _note(self, fetched: Fetched) -> None:
        self._cut_short = [
            (role, lookup)
            for number, (role, lookup) in enumerate(self._lookups)
            if len(fetched.found.get(number, ())) >= self._limit(lookup)
        ]
        for number, nodes in fetched.found.items():
            self._found[number].update(nodes)

    def _nodes(self, wanted_role: int) -> set[int]:
        numbers = (number for number, (role, _) in enumerate(self._lookups) if role == wanted_role)
        return set().union(*(self._found[number] for number in numbers))

    def _listed_sides(self) -> list[int]:
        cut_short = {role for role, _ in self._cut_short}
        return [
            side for side, own in enumerate(self._scope.sides) if own is not None and side not in cut_short
        ]

    def _has_start(self) -> bool:
        """A lookup that was cut short has found a node for its selector, but perhaps not for each of several."""
        is_sure = all(lookup.selectors <= 1 for _, lookup in self._cut_short)
        is_cut = any(role in (FORWARD, BACKWARD) for role, _ in self._cut_short)
        return is_sure and bool(self._listed_sides()) and not (is_cut and self._scope.counts_ends)

    def _may_have_missed(self) -> bool:
        """Whether something was not found under several labels, though a node with no label could have it."""
        unsure = [
            (number, lookup)
            for number, (_, lookup) in enumerate(self._lookups)
            if len(self._fetcher.labels_for(lookup)) > 1
        ]
        try:
            if unsure:
                self._check_selectors()
        except NodeNotFound:
            return True
        return any(not (lookup.selectors or self._found[number]) for number, lookup in unsure)

    def _check_selectors(self) -> None:
        scope = self._scope
        for selectors in (scope.joined, *scope.sides, scope.others):
            if isinstance(selectors, list) and selectors:
                select(self._snapshot(), selectors, self._control)

    # Warnings say what kinds of value a property has, and whether `what_if` names anything. So a part also holds a few
    # nodes and relationships that show this, wherever they lie.

    def _sample_nodes(self) -> list[int]:
        names = self._scope.query.pattern.node_properties & self._fetcher.shape.node_properties
        return self._samples("(x)", Translator(""), names)

    @cached_property
    def _sample_edges(self) -> list[int]:
        fetcher, what_if = self._fetcher, self._scope.arguments.what_if
        translator = fetcher.translator("type")
        pattern = f"()-{translator.relationship(fetcher.type_names)}->() WITH r AS x"
        ids = self._samples(pattern, translator, fetcher.shape.edge_properties)
        for named in step_patterns(what_if, self._control.limits) if what_if else ():
            translator = fetcher.translator("step")
            query = (
                f"{self._matching(named.steps[0], FORWARD, translator)} WITH r LIMIT 20 RETURN collect(id(r))"
            )
            ids += (fetcher.survey(query, translator.parameters) or [[]])[0]
        return ids + fetcher.numbers(self._changed_ids, True)

    def _samples(self, pattern: str, translator: Translator, names: frozenset[str]) -> list[int]:
        query = (
            f"MATCH {pattern} WHERE x[$name] IS NOT NULL WITH x LIMIT {_SAMPLED} "
            "WITH valueType(x[$name]) AS kind, min(id(x)) AS first RETURN collect(first)"
        )
        stored = sorted(filter(self._fetcher.census.may_have, names))
        found = (self._fetcher.survey(query, translator.parameters | {"name": name}) for name in stored)
        return [number for row in found if row for number in row[0]]

    # The search.

    def _search(self) -> None:
        """Goes over what is there already, and fetches what is still missing."""
        if not self._has_start():
            raise TooMuch(_NO_START)
        self._check_selectors()
        prepared = Prepared(self._scope.query, self._snapshot(), self._parameters, self._control)
        if prepared.is_lacking:
            # The engine will ask again, for more properties or labels.
            return
        if len(prepared.pattern.steps) > _MOST_STEPS:
            raise TooMuch(_TOO_LONG)
        if prepared.pattern.steps != self._steps:
            self._steps, self._fetched = prepared.pattern.steps, defaultdict(set)
        try:
            has_both_ends = len(self._listed_sides()) == 2
            goal = (
                Goal()
                if self._is_faulty
                else Goal.of(self._scope, prepared.weights, has_both_ends, self._fetcher)
            )
            self._search_for(goal, prepared.pattern)
        except Faulty:
            self._is_faulty = True
            self._search_for(Goal(), prepared.pattern)

    def _search_for(self, goal: Goal, pattern: Pattern) -> None:
        search, rank = FrontierSearch(pattern, goal.semiring, goal.step, self._control), goal.semiring.rank
        for side in self._listed_sides():
            search.start(side, self._nodes(side), self._nodes(_JOINED))
        self._enter(search, goal, self._extract(), self._fetched)
        next_trial = 0.0 if goal.goes_by_rows else np.inf
        while True:
            bands, horizon = search.bands(goal.matters)
            if not bands:
                return
            may_do = search.best != goal.semiring.zero and rank(search.best) <= rank(horizon)
            if may_do and self._fetcher.rows >= next_trial:
                next_trial = _GROWTH * self._fetcher.rows + 1
                goal.tighten(self._scope, self._snapshot(), self._control)
            else:
                self._expand(search, goal, bands)

    def _expand(self, search: FrontierSearch, goal: Goal, bands: list[Band]) -> None:
        """Fetches the smaller band, or both while they are small. One that turns out to hold a hub gives way."""
        chosen = bands if bands[-1].size <= _SMALL_BAND else bands[:1]
        wanted = {way: nodes for one in chosen for way, nodes in search.missing(one).items()}
        allowed = self._most_rows()
        most = allowed if len(bands) == 1 else min(allowed, max(_LEAST_TRIED, int(4 * bands[1].size)))
        if (fetched := self._fetcher.fetch(self._relationships(wanted), most)) is None:
            if most == allowed and len(chosen) == 1:
                raise TooMuch(_TOO_FAR)
            # Of two, either may hold the hub, so the next try has the other alone.
            search.sides[chosen[-1].side].overflow = most if len(chosen) == 1 else _SMALL_BAND + 1
            return
        self._extracts, self._built = [*self._extracts, fetched.extract], None
        self._nbytes += fetched.extract.nbytes
        for way, nodes in wanted.items():
            self._fetched[way] |= nodes
        if not any(map(search.end_with, chosen)):
            self._enter(search, goal, fetched.extract, wanted)

    def _relationships(self, wanted: NodesByStep) -> Selection:
        """Every step has its branch, if only for no node, so that Neo4j plans the statement once."""
        if self._branches is None or self._branches[0] != (self._steps, self._fetcher.type_names):
            translator = self._fetcher.translator("step")
            branches = [
                f"MATCH (n) WHERE id(n) IN $near[{side}][{number}] "
                f"WITH n SKIP 0 {self._matching(step, side, translator)} RETURN r"
                for side in (FORWARD, BACKWARD)
                for number, step in enumerate(self._steps)
            ]
            self._branches = (
                (self._steps, self._fetcher.type_names),
                Selection(branches, (), translator.parameters),
            )
        numbers = range(len(self._steps))
        near = [[list(wanted.get((side, number), ())) for number in numbers] for side in (FORWARD, BACKWARD)]
        return self._branches[1] | Selection(parameters={"near": near})

    def _matching(self, step: Step, side: int, translator: Translator) -> str:
        """Cypher for at least the relationships `r` that a search from this side can take from the node `n`."""
        relationship = translator.relationship(list(filter(step.allows, self._fetcher.type_names)))
        is_outgoing = step.backwards == (side == BACKWARD)
        arrow = "-{}-" if self._scope.query.undirected else "-{}->" if is_outgoing else "<-{}-"
        text = f"MATCH (n){arrow.format(relationship)}(m)"
        if step.condition is None:
            return text
        variables = {"edge": "r", "from": "nm"[side], "to": "mn"[side]}
        tests = self._fetcher.stored_tests(step.condition, self._parameters)
        if (test := translator.condition(Operation("AND", tuple(tests)), variables)) is None:
            return text
        # Beside a part that is null, one that fails is still an error.
        return f"{text} WHERE {f'coalesce({test}, true)' if may_fail(step.condition.root) else test}"

    def _enter(self, search: FrontierSearch, goal: Goal, extract: Extract, wanted: NodesByStep) -> None:
        """Gives the search the arcs of the `wanted` nodes, which all lie in `extract`."""
        if not wanted:
            return
        snapshot, edges = cache(partial(extract.snapshot, self._fetcher.key)), extract.edges.arrays
        ends = np.column_stack([edges["tail"], edges["head"]]).ravel()
        for (side, number), nodes in wanted.items():
            step = self._steps[number]
            # A step leaves the node at its own place in `ends`, and reaches the one beside it.
            steps = np.flatnonzero(np.isin(ends, list(nodes))).astype(np.int32) ^ np.int32(side)
            is_taken = np.array(list(map(step.allows, extract.type_names)), np.bool_)[
                edges["type"][steps >> 1]
            ]
            if not self._scope.query.undirected:
                is_taken &= steps & 1 == step.backwards
            steps = self._passing(step, steps[is_taken], snapshot, goal)
            near, far = ends[steps ^ side].tolist(), ends[steps ^ side ^ 1].tolist()
            search.add(
                side, number, nodes, zip(near, far, goal.values(snapshot, steps, self._control), strict=True)
            )
        for side in {side for side, _ in wanted}:
            search.spread(side)

    def _passing(self, step: Step, steps: Indices, snapshot: Callable[[], Snapshot], goal: Goal) -> Indices:
        """By the parts of its filter that do not read the walk so far. To let more pass only makes the part larger."""
        if step.condition is None or not len(steps):
            return steps
        tests = self._fetcher.stored_tests(step.condition, self._parameters)
        if all(map(is_translated_exactly, tests)):
            return steps
        condition = Expression(joined("AND", tests), step.condition.text)
        verdicts = Program(condition, snapshot(), {}, self._control.limits).verdicts(steps, self._control)
        if goal.stops_early and (verdicts == FAILED).any():
            raise Faulty
        return np.asarray(steps[verdicts != FALSE])
