"""A graph in plain dictionaries that makes random commits, to hold overlays against snapshots built afresh.

graph = ChangingGraph(seed)
snapshot = graph.fresh()
snapshot = committed(snapshot, graph.commit())  # the same graph as graph.fresh()
"""

import itertools
import random
from collections import defaultdict

import numpy as np

import semipath
from semipath.graph.column import Column
from semipath.graph.overlay import Commit
from semipath.graph.snapshot import Catalog, ElementIds, Snapshot, Topology
from semipath.graph.source import Graph, Source

EDGE_VALUES = {"w": [1, 2, 3, 5, 0.5], "odd": [None, 1, 1.0, -2, "a", "", True, [1, 2], ["a"]]}
NODE_VALUES = {"size": [None, 1, 2, 2.5, "big"]}


class ChangingGraph:
    """Like Neo4j, it uses ids again. `keys` is what a node's key may be; by default each has its own."""

    def __init__(
        self, seed, types=("A", "B", "C"), edge_values=EDGE_VALUES, node_values=NODE_VALUES, keys=None, size=6
    ):
        self.random = random.Random(seed)
        self.types, self.edge_values, self.node_values = types, edge_values, node_values
        self.labels = ("Red", "Blue")
        self.nodes, self.edges = {}, {}
        self._keys = (self.random.choice(keys) for _ in itertools.count()) if keys else itertools.count()
        self._types_seen = set()
        self._begin()
        for _ in range(size):
            self._create_node()
        for _ in range(2 * size):
            # The last type is left for a commit to bring.
            self._create_edge(types[:-1] or types)
        self._see_types()

    def fresh(self):
        """As a pull gives it."""
        nodes, edges = sorted(self.nodes), sorted(self.edges)
        row, names = {number: place for place, number in enumerate(nodes)}, tuple(sorted(self._types_seen))
        joins = [self.edges[number]["joins"] for number in edges]
        arrays = np.array([(row[a], row[b], names.index(kind)) for a, b, kind in joins], np.int32).reshape(
            -1, 3
        )
        ids = ElementIds("n", np.array(nodes, np.int64)), ElementIds("r", np.array(edges, np.int64))
        node_names = ["id", *self.node_values]
        return Snapshot(
            Topology(*ids, *(array.copy() for array in arrays.T), names),
            Catalog(frozenset(names), frozenset(self.labels), frozenset([*node_names, *self.edge_values])),
            {name: Column.from_values([self.edges[e][name] for e in edges]) for name in self.edge_values},
            {name: Column.from_values([self.nodes[n][name] for n in nodes]) for name in node_names},
            {name: np.array([self.nodes[n][name] for n in nodes], np.bool_) for name in self.labels},
        )

    def commit(self, changes=None):
        self._begin()
        steps = [self._create_node, self._delete_node, self._set_node, self._delete_edge]
        steps += 2 * [self._create_edge, self._set_edge]
        for _ in range(changes or self.random.randint(1, 4)):
            self.random.choice(steps)()
        self._see_types()
        nodes, edges = self._values(self.nodes, "node"), self._values(self.edges, "edge")
        return Commit(
            self._deleted["node"],
            self._deleted["edge"],
            self._created["node"] & self.nodes.keys(),
            {number: self.edges[number]["joins"] for number in self._created["edge"] & self.edges.keys()},
            {name: values for name, values in nodes.items() if name not in self.labels},
            edges,
            {name: values for name, values in nodes.items() if name in self.labels},
        )

    def _see_types(self):
        self._types_seen |= {edge["joins"][2] for edge in self.edges.values()}

    def _begin(self):
        self._created, self._deleted, self._written = defaultdict(set), defaultdict(set), defaultdict(set)

    def _values(self, elements, kind):
        values = defaultdict(dict)
        for number, name in sorted(self._written[kind]):
            if number in elements:
                values[name][number] = elements[number][name]
        return dict(values)

    def _create(self, elements, kind, values):
        number = self.random.choice([free for free in range(len(elements) + 2) if free not in elements])
        elements[number] = values
        self._created[kind].add(number)
        self._written[kind] |= {(number, name) for name in values if name != "joins"}

    def _node_values(self):
        choices = self.node_values | dict.fromkeys(self.labels, (True, False))
        return {name: self.random.choice(values) for name, values in choices.items()} | {
            "id": next(self._keys)
        }

    def _edge_values(self):
        return {name: self.random.choice(values) for name, values in self.edge_values.items()}

    def _create_node(self):
        self._create(self.nodes, "node", self._node_values())

    def _create_edge(self, types=None):
        ends = self.random.choices(sorted(self.nodes), k=2)
        kind = self.random.choice(types or self.types)
        self._create(self.edges, "edge", {"joins": (*ends, kind), **self._edge_values()})

    def _delete_node(self):
        if len(self.nodes) > 2:
            node = self.random.choice(sorted(self.nodes))
            for number in [number for number, edge in self.edges.items() if node in edge["joins"][:2]]:
                self._delete(self.edges, "edge", number)
            self._delete(self.nodes, "node", node)

    def _delete_edge(self):
        if self.edges:
            self._delete(self.edges, "edge", self.random.choice(sorted(self.edges)))

    def _delete(self, elements, kind, number):
        del elements[number]
        self._deleted[kind].add(number)

    def _set_node(self):
        self._set(self.nodes, "node", self._node_values())

    def _set_edge(self):
        self._set(self.edges, "edge", self._edge_values())

    def _set(self, elements, kind, values):
        if elements:
            number, name = self.random.choice(sorted(elements)), self.random.choice(sorted(values))
            elements[number][name] = values[name]
            self._written[kind].add((number, name))


class OverlaidGraph(Graph):
    """Answers from `snapshot`, which a test replaces at will."""

    def __init__(self, snapshot):
        super().__init__(_OverlaidSource(self))
        self.snapshot = snapshot


class _OverlaidSource(Source):
    def __init__(self, graph):
        self._graph = graph

    def snapshot(self, needs, control):
        return self._graph.snapshot

    def describe(self, control):
        raise NotImplementedError


def contents(snapshot):
    """A merged snapshot as plain values, row by row."""
    topology = snapshot.topology
    columns = [snapshot.node_properties, snapshot.edge_properties]
    return {
        "ids": [topology.node_ids.numbers.tolist(), topology.edge_ids.numbers.tolist()],
        "ends": [topology.tail.tolist(), topology.head.tolist()],
        "types": [topology.type_names[code] for code in topology.edge_type],
        "labels": {name: mask.tolist() for name, mask in snapshot.labels.items()},
        "values": [{name: repr(column.to_list()) for name, column in held.items()} for held in columns],
    }


def random_question(chance, types, weights, node_property, label, keys):
    """The fields of a request. Some are refused, and some are warned of."""
    (one, other), (weight, spare) = chance.choices(types, k=2), chance.choices(weights, k=2)
    number = chance.randrange(4)
    patterns = [
        ".*",
        f"{one}*",
        f"({one}|^{other})+",
        f"{one} {other}?",
        f"!{one}{{1,3}}",
        f"{one}[{spare} > {number}]+",
        f".[{spare} IS NULL OR {spare} = 'a']*",
        f".[6 / {spare} > {number}]{{1,2}}",
        f".[to.{node_property} >= {number}]*",
        f".[to:{label} OR NOT from:{label}]+",
    ]
    fields = {"pattern": chance.choice(patterns), "undirected": chance.random() < 0.15}
    for end in ("source", "target"):
        fields[end] = chance.choice(
            [None, *chance.choices(keys, k=4), chance.choices(keys, k=2), {"label": label}]
        )
    return fields | chance.choice(
        [
            {},
            {"weight": weight},
            {"weight": weight, "default_weight": 4},
            {"weight": weight, "within": 5},
            {"weight": weight, "semiring": "widest"},
            {"weight": weight, "semiring": "viterbi"},
            {"weight": weight, "semiring": {"name": "top_k", "k": 2}},
            {"semiring": "counting"},
            {"semiring": "boolean", "limit": 3},
        ]
    )


def outcome(graph, **fields):
    """What a request comes to, whichever way it is computed."""
    try:
        answer = semipath.provenance(graph, **fields).to_json()
    except semipath.SemipathError as error:
        return type(error).__name__, str(error)
    return {name: answer.get(name) for name in ("value", "results", "truncated", "warnings")}
