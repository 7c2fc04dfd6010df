"""Fetches chosen nodes and relationships in one statement, and finds the nodes of selectors by Neo4j's indexes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from semipath.control import Control
from semipath.errors import Advice, InvalidValue
from semipath.graph.names import spellings
from semipath.graph.snapshot import LabelKey
from semipath.language.expressions.folding import Folded
from semipath.language.expressions.syntax import (
    Constant,
    Expression,
    HasLabel,
    NodeAt,
    Operation,
    Property,
    Term,
    conjuncts,
    reads,
)
from semipath.language.expressions.values import Node
from semipath.language.fields import NodeMatch, Selector
from semipath.language.match.match import End
from semipath.store.clock import Mark, commits_between
from semipath.store.cypher import is_quotable, quoted
from semipath.store.database import Database, Reader
from semipath.store.failures import Refusal
from semipath.store.reading import statistics
from semipath.store.reading.columns import EdgeColumns, NodeColumns
from semipath.store.reading.extract import Extract
from semipath.store.reading.shape import Shape
from semipath.store.reading.statistics import Census, Statistics
from semipath.store.reading.translation import Translator, key_spellings, turned

_MOST_LABELS_SEARCHED = 50
_MOST_INDEXES_ADVISED = 5
_MOST_PIECES = 1 << 12
_HAS_UNLABELLED = "RETURN EXISTS { MATCH (n:!%) }"
_EDGES = """
CALL () {{ {branches} }}
WITH r WHERE id(r) % $pieces = $piece
WITH r LIMIT $most
WITH r, startNode(r) AS a, endNode(r) AS b
WITH {columns} AS edges, collect(a) + collect(b) AS ends"""
_NODES = """
CALL () {{ CALL () {{ {branches} }} RETURN collect(n) AS found, collect([lookup, id(n)]) AS looked_up }}"""
# Planning a statement takes Neo4j far longer than running it, so it has no part that it can do without.
_NO_EDGES, _NO_NODES = "WITH null AS edges, [] AS ends", "WITH edges, ends, [] AS found, [] AS looked_up"
_ENDING = """
CALL (ends, found) {{ UNWIND ends + found AS n WITH DISTINCT n RETURN {columns} AS nodes }}
RETURN edges, nodes, looked_up"""


@dataclass(frozen=True)
class Selection:
    """Subqueries: each of `edges` returns `r`, and each of `nodes` returns `n` and a number, `lookup`."""

    edges: Sequence[str] = ()
    nodes: Sequence[str] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)

    def __or__(self, other: "Selection") -> "Selection":
        parameters = {**self.parameters, **other.parameters}
        return Selection([*self.edges, *other.edges], [*self.nodes, *other.nodes], parameters)


class Fetched(NamedTuple):
    """`extract` has both ends of each relationship. `found` has the ids of the nodes of each `lookup`."""

    extract: Extract
    found: Mapping[int, list[int]]


@dataclass(frozen=True)
class NodeLookup:
    """The nodes with one of the `ids`, or else with the `label` and, for each property, one of its `values`.

    It stands for so many `selectors`, each of which must find a node. Its nodes may also be tested by a `condition`.
    """

    label: str | None = None
    values: Mapping[str, list[Any]] = field(default_factory=dict)
    ids: list[int] | None = None
    selectors: int = 0
    condition: Term | None = None

    @property
    def is_every_node(self) -> bool:
        return self.label is None and self.ids is None and self.condition is None and not self.values


class Fetcher:
    """Reads for one question, from the commit `mark` on. It counts its `statements`, and the `rows` that they gave."""

    def __init__(
        self, database: Database, known: Statistics, mark: Mark, shape: Shape, label_keys: Sequence[LabelKey],
        control: Control,
    ) -> None:  # fmt: skip
        self.shape, self.known, self.control, self.label_keys = shape, known, control, tuple(label_keys)
        self.key = database.settings.key
        self.statements = self.rows = 0
        self.has_old_finding = False
        self._database, self._bookmarks = database, set[str | None]()
        self.move_to(mark)

    def move_to(self, mark: Mark) -> None:
        self.mark, self.reader = (
            mark,
            Reader(self._database, self.control, mark.bookmark, seen=self._bookmarks),
        )
        self.census: Census = self.known.census(mark, self.control)
        self.type_names = self.census.outline.type_names(self.shape.types)

    def saw_only(self, mark: Mark) -> bool:
        """Whether the bookmarks that its statements ended on show that no one has committed since `mark`."""
        return all(commits_between(mark.bookmark, bookmark) == 0 for bookmark in self._bookmarks)

    def translator(self, prefix: str) -> Translator:
        return Translator(prefix, lambda: self.known.takes_uuids(self.control))

    def survey(self, query: str, parameters: Mapping[str, Any]) -> list[Any] | None:
        finding = self.known.survey(query, parameters, self.mark, self.control)
        self.has_old_finding |= finding.generation < self.mark.generation
        return finding.row

    def fetch(self, selection: Selection, most: int, pieces: int = 1, piece: int = 0) -> Fetched | None:
        """None if it has more than `most` relationships. What is too much for Neo4j's memory comes in pieces."""
        edges, nodes = EdgeColumns(self.shape, self.type_names), NodeColumns(self.shape)
        of_edges, of_nodes = (" UNION ALL ".join(branches) for branches in (selection.edges, selection.nodes))
        clauses = [
            _EDGES.format(branches=of_edges, columns=edges.cypher) if of_edges else _NO_EDGES,
            _NODES.format(branches=of_nodes) if of_nodes else _NO_NODES,
            _ENDING.format(columns=nodes.cypher),
        ]
        pace, width = self._database.pace, edges.width + nodes.width
        limit = min(most, max(1, int(pace.chunk_values // width))) if pieces < _MOST_PIECES else most
        parameters = (
            {"pieces": pieces, "piece": piece, "most": limit + 1} | edges.parameters | nodes.parameters
        )
        reader = replace(self.reader, waits_for_memory=pieces >= _MOST_PIECES or not selection.edges)
        try:
            row = reader.row(" ".join(clauses), **parameters, **selection.parameters)
        except Refusal as refusal:
            if not refusal.lacks_memory or reader.waits_for_memory:
                raise
            pace.slow_down(width * limit)
            return self._in_pieces(selection, most, pieces, piece)
        lists = row["edges"] or [[]] * edges.width
        count = len(lists[0])
        self.statements, self.rows = self.statements + 1, self.rows + count + len(row["looked_up"])
        self.control.relationships_read += count
        if count > limit:
            return None if limit == most else self._in_pieces(selection, most, pieces, piece)
        found = defaultdict(list)
        for lookup, node in row["looked_up"]:
            found[lookup].append(node)
        tables = nodes.table(row["nodes"]).in_order(), edges.table(lists).in_order()
        return Fetched(Extract(self.census.outline, self.type_names, *tables), found)

    def _in_pieces(self, selection: Selection, most: int, pieces: int, piece: int) -> Fetched | None:
        parts: list[Fetched] = []
        for quarter in range(4):
            if (part := self.fetch(selection, most, 4 * pieces, piece + quarter * pieces)) is None:
                return None
            parts.append(part)
            most, selection = most - len(part.extract.edges.ids), replace(selection, nodes=())
        return Fetched(Extract.union([part.extract for part in parts]), parts[0].found)

    def numbers(self, element_ids: Iterable[str], of_edges: bool) -> list[int]:
        """Those that have the form of this database's element ids, as `id` gives them."""
        outline = self.census.outline
        prefix = (outline.edge_prefix if of_edges else outline.node_prefix) or ""
        endings = (text[len(prefix) :] for text in element_ids if text.startswith(prefix))
        numbers = (int(text) for text in endings if text.isascii() and text.isdigit() and len(text) < 20)
        return [number for number in numbers if number < 2**63]

    def edges_by_id(self, ids: list[int]) -> Selection:
        query = "MATCH ()-[r]->() WHERE id(r) IN $edge_ids AND type(r) IN $edge_types RETURN r"
        return Selection([query] if ids else [], parameters={"edge_ids": ids, "edge_types": self.type_names})

    def lookups_for(self, selectors: Sequence[Selector]) -> list[NodeLookup]:
        """They find at least the nodes that the selectors match. Selectors of one form share a lookup."""
        keys = [key for key in selectors if not isinstance(key, NodeMatch)]
        lookups, element_ids = [], []
        if keys:
            values = self._sendable([spelling for key in keys for spelling in key_spellings(key)])
            holders = [(None, self.key)] if self.census.may_have(self.key) else []
            lookups += [
                NodeLookup(label, {name: values}, selectors=len(keys))
                for label, name in (*holders, *self.label_keys)
            ]
        forms: dict[tuple[str | None, tuple[str, ...]], list[NodeMatch]] = defaultdict(list)
        for match in selectors:
            if isinstance(match, NodeMatch) and match.element_id is not None:
                element_ids.append(match.element_id)
            elif isinstance(match, NodeMatch):
                forms[match.label, tuple(sorted(match.where))].append(match)
        for (label, names), matches in forms.items():
            where = {name: self._spelled(name, [match.where[name] for match in matches]) for name in names}
            lookups.append(NodeLookup(label, where, selectors=len(matches)))
        if element_ids:
            lookups.append(NodeLookup(ids=self.numbers(element_ids, False), selectors=len(element_ids)))
        return lookups

    def _spelled(self, name: str, values: list[Any]) -> list[Any]:
        spell: Any = key_spellings if name == self.key else spellings
        return self._sendable([spelling for value in values for spelling in spell(value)])

    def _sendable(self, values: list[Any]) -> list[Any]:
        return self.translator("").equals(values) or []

    def lookup_for(self, end: End, parameters: Mapping[str, Any]) -> NodeLookup:
        """It finds at least the nodes that fit an end of a `match`."""
        label = min(sorted(end.labels), key=lambda name: self.census.labels.get(name, 0), default=None)
        values, rest = {}, []
        for test in [] if end.condition is None else self.stored_tests(end.condition, parameters):
            match turned(test):
                case Operation("=" | "IN" as operator, (held, Constant(value))):
                    listed: Any = value if operator == "IN" and isinstance(value, list) else [value]
                    if type(held) is NodeAt:
                        element_ids = [node.element_id for node in listed if type(node) is Node]
                        return NodeLookup(ids=self.numbers(element_ids, False))
                    if type(held) is Property and (sent := self.translator("").equals(listed)) is not None:
                        values[held.name] = sent
                case HasLabel(_, own) if own == label:
                    pass
                case _:
                    rest.append(test)
        return NodeLookup(label, values, condition=Operation("AND", tuple(rest)) if rest else None)

    def stored_tests(self, condition: Expression, parameters: Mapping[str, Any]) -> list[Term]:
        """The parts between its ANDs that read only what is stored at one step, with the parameters folded in."""
        shape, lenient, tests = self.shape, self.census.outline.converts_leniently, []
        for test in conjuncts(condition.root):
            read = reads(part := Expression(test, condition.text))
            is_stored = (
                read.edge_properties <= shape.edge_properties
                and read.node_properties <= shape.node_properties
            )
            if is_stored and not read.uses_prev:
                # A part that fails is left to the engine, which may not need it.
                with suppress(InvalidValue):
                    tests.append(Folded(part, parameters, False, lenient).root)
        return tests

    def nodes_of(
        self, lookups: Sequence[NodeLookup], limits: Sequence[int], scans: bool = False
    ) -> Selection:
        """Up to its limit of nodes for each lookup and label. With `scans`, one with no label tries every node."""
        translator, branches = self.translator("lookup"), []
        for number, (lookup, limit) in enumerate(zip(lookups, limits, strict=True)):
            tests = [
                f"{translator.property('n', name)} IN {translator.values(values)}"
                for name, values in lookup.values.items()
            ]
            if lookup.ids is not None:
                tests.append(f"id(n) IN {translator.given(lookup.ids)}")
            if lookup.condition is not None:
                tests.append(translator.condition(lookup.condition, {"from": "n", "to": "n"}) or "true")
            ending = f"WITH n LIMIT {translator.given(limit)} RETURN n, {number} AS lookup"
            for label in [lookup.label] if scans else self.labels_for(lookup):
                own = tests if label is None else [translator.has_label("n", label), *tests]
                branches.append(f"MATCH (n) WHERE {' AND '.join(own) or 'true'} {ending}")
        return Selection(nodes=branches, parameters=translator.parameters)

    def labels_for(self, lookup: NodeLookup) -> Sequence[str | None]:
        """Neo4j uses an index only under a label. So a lookup with none searches labels that every node has one of.

        Several labels are no proof, since a node without any may have come since the last survey.
        """
        if lookup.label is not None or not lookup.values:
            return [lookup.label]
        counts, every = self.census.labels, self.census.outline.node_count
        indexed = self._indexed(lookup, self.known.indexes(self.control))
        if common := sorted(label for label, count in counts.items() if count == every):
            return [max(common, key=indexed.__contains__)]
        may_cover = len(counts) <= _MOST_LABELS_SEARCHED and sum(counts.values()) >= every
        return (
            sorted(counts)
            if indexed and may_cover and self.survey(_HAS_UNLABELLED, {}) == [False]
            else [None]
        )

    def _indexed(self, lookup: NodeLookup, indexes: list[statistics.NodeIndex] | None) -> set[str]:
        if indexes is None:
            return set(self.census.labels)
        return {label for label, names in indexes if names <= lookup.values.keys()}

    def index_advice(self, lookup: NodeLookup) -> list[Advice]:
        """For a lookup by value that had to scan many nodes."""
        counts, many = self.census.labels, statistics.SMALL_GRAPH
        if not lookup.values or self.census.outline.node_count <= many:
            return []
        labels, name = self.labels_for(lookup), min(lookup.values)
        scans_all = labels == [None]
        scanned = [label for label in counts if scans_all or (label in labels and counts[label] > many)]
        # The list of indexes may be seconds old, and the user may have just taken this advice.
        for anew in (False, True):
            indexed = self._indexed(lookup, self.known.indexes(self.control, anew)) if scanned else set()
            scanned = sorted(set(scanned) - indexed, key=lambda label: (-counts[label], label))
        if not (scanned or scans_all):
            return []
        ways_out = [
            f"run CREATE INDEX FOR (n:{_written(label):.100}) ON (n.{_written(name):.100})"
            for label in scanned[:_MOST_INDEXES_ADVISED]
        ]
        if scans_all or len(labels) > 1:
            ways_out.append(
                f"{'or ' * bool(ways_out)}name the end's label, so that only that label's index is needed"
            )
        cause = f"Neo4j had to scan nodes to find an end by its {name!r:.100}"
        return [Advice(f"{cause}. To spare that, {'; '.join(ways_out)}.")]


def _written(name: str) -> str:
    return name if name.isidentifier() else quoted(name) if is_quotable(name) else "..."
