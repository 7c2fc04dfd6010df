"""A listener who applies each change must arrive at a fresh answer, whichever way the watch took."""

import random
from collections import Counter

import orjson
import pytest

import semipath
from semipath.control import Control, default_limits
from semipath.graph.source import MemoryGraph, source_of
from semipath.language.fields import parse_request
from semipath.query.request import ProvenanceRequest
from semipath.semirings.ties import same
from semipath.watches.watch import Watch
from tests.support.commits import ChangingGraph, outcome, random_question
from tests.watches.following import CommittingGraph, apply, by_subject

RED, BLUE = {"label": "Red"}, {"label": "Blue"}
EDGE_VALUES = {"w": [1, 2, 3, 5, 0.1, 0.2, 0.3], "p": [0.1, 0.5, 0.9, 1], "rare": [*range(1, 30), None]}
BY_WEIGHT = {"weight": "w"}
SPREADING = [
    {"source": RED, "target": [0, 1], "per": "source"},
    {"source": [0, 1], "per": "target", "pattern": "(A|^B)+", **BY_WEIGHT},
    {"source": 0, "pattern": "A* B .?", "weight": "p", "semiring": "viterbi", "properties": ["size"]},
    {"source": BLUE, "target": 1, "pattern": "(A B | B)+ A?", "within": 4, **BY_WEIGHT},
    {"source": 0, "target": RED, "pattern": ".[p > 0.3]+", "semiring": "widest", **BY_WEIGHT},
    {
        "target": [0, 2],
        "per": "source",
        "pattern": ".[NOT to:Blue OR w > 1]{1,4}",
        "paths": True,
        **BY_WEIGHT,
    },
    {"source": 1, "undirected": True, "pattern": "A+", "semiring": "boolean", "paths": True},
    {"source": 0, "weight": "rare"},
    {"source": 0, "weight": "w + coalesce(toFloatOrNull(to.size), 0)", "default_weight": 1},
    {"source": 0, "semiring": "pareto", "weight": ["w", "p"]},
    {"match": "(a:Red)-[:A|B]->+({id: 0})", "per": "source", **BY_WEIGHT},
    {"match": "({id: 1})-[r WHERE r.w < 4]->*(:Blue)", **BY_WEIGHT},
]
OTHERS = [
    {"source": 0, "target": RED, "per": "relationship", "pattern": ".{1,3}", "semiring": "counting"},
    {"source": RED, "target": [0, 1], "per": "node", "measure": "cut_off"},
    {"source": 0, "pattern": ".{1,3}", "semiring": "real", "weight": "p", "having": "value >= 0.25"},
    {"source": 0, "order": "descending", "limit": 3, **BY_WEIGHT},
    {"source": 0, "via": [BLUE], **BY_WEIGHT},
    {"source": 0, "pattern": ". .[w >= prev.w]*", **BY_WEIGHT},
    {"pairs": [[0, 1], [2, 0]], "semiring": {"name": "top_k", "k": 2}, **BY_WEIGHT},
    {"source": 0, "paths": "all", "mode": "acyclic"},
    {"source": 0, "target": 1, "pattern": "A+", "why_not": True},
    {"source": 0, "target": 1, "pattern": ".+", "cut": True, "critical": True},
    {"source": 0, "what_if": {"add": [{"source": 0, "target": 1, "type": "A"}]}},
    {"match": "({id: 0})-->(m)-->(:Red)", "per": {"variable": "m"}, "semiring": "counting"},
    {"match": "(a {id: 0})-->+(b) WHERE a <> b", **BY_WEIGHT},
    {"match": "(a {id: 0})-->+(b) WHERE a.size = b.size", "per": "target"},
    {"match": "(a:Red)-->{1,3}(a)", "semiring": "counting"},
    {"match": "(a {id: 1})-->+(a)", "paths": True},
    {"match": "({id: 0})-[:A]->+(b) WHERE NOT (b)-[:B]->(:Red)"},
    {"match": "({id: 0})-[f]->()-[r WHERE r.w >= f.w]->{1,3}(b) WHERE 'Red' IN labels(b)"},
    {"match": "p = ({id: 1})-->+() WHERE none(n IN nodes(p) WHERE n:Blue) AND length(p) <= 3", "paths": True},
]


class GraphWithEnds(ChangingGraph):
    """The nodes with the keys 0, 1 and 2 stay, so that few questions fail for want of their ends."""

    def _delete_node(self):
        self._without_ends(super()._delete_node)

    def _set_node(self):
        self._without_ends(super()._set_node)

    def _without_ends(self, change):
        ends = {number: node for number, node in self.nodes.items() if node["id"] < 3}
        self.nodes = {number: node for number, node in self.nodes.items() if number not in ends}
        change()
        self.nodes |= ends


class Listener:
    def __init__(self, graph, fields):
        self.fields, self.rows, self.version = fields, {}, 0
        self._source = source_of(graph)
        self.watch = Watch(graph, parse_request(ProvenanceRequest, fields), default_limits())

    def follow(self, fresh):
        """Returns the way that the watch took."""
        expected, moment = outcome(fresh, **self.fields), self._source.moment(Control())
        try:
            way = "lookups" if self.watch.passes(moment, Control()) else self.watch.update(moment, Control())
        except semipath.SemipathError as error:
            self.watch.forget()
            assert isinstance(expected, tuple) and expected[0] == type(error).__name__, (self.fields, error)
            return "errors"
        change = orjson.loads(b"".join(self.watch.history.since(self.version).pieces({})))
        has_rows = any(change[kind] for kind in ("added", "changed", "removed"))
        assert change["version"] == self.version + (has_rows or not self.version)
        apply(self.rows, change)
        self.version = change["version"]
        assert isinstance(expected, dict), (self.fields, way, expected)
        rows = by_subject(expected["results"])
        assert self.rows.keys() == rows.keys(), (self.fields, way)
        assert [*by_subject(map(orjson.loads, self.watch.history.results()[1]))] == [*rows], (
            self.fields,
            way,
        )
        assert same(self.watch.summary.get("value"), expected["value"]), (self.fields, way)
        for subject, row in rows.items():
            own = self.rows[subject]
            assert same(own["value"], row["value"]), (self.fields, way, row)
            assert all(own[name] == row[name] for name in row.keys() - {"value", "paths"})
            assert len(own.get("paths", ())) == len(row.get("paths", ()))
        return way


def assert_paths_exist(listener, graph):
    for row in listener.rows.values():
        for path in row.get("paths", ()):
            assert same(path["value"], row["value"])
            for step, *ends in zip(path["relationships"], path["nodes"], path["nodes"][1:], strict=False):
                edge = graph.edges[int(step["element_id"][1:])]
                tail, head = (int(node["element_id"][1:]) for node in ends[:: -1 if step["reversed"] else 1])
                assert edge["joins"] == (tail, head, step["type"])
                assert "weight" not in listener.fields or step["value"] == edge["w"]


def follow_commits(seed, questions, commits, **options):
    graph = (ChangingGraph if "keys" in options else GraphWithEnds)(seed, **options)
    chance, ways = random.Random(seed), Counter()
    for edge in [edge for edge in sorted(graph.edges) if chance.random() < 0.3]:
        del graph.edges[edge]
    watched = CommittingGraph(graph.fresh())
    listeners = [Listener(watched, fields) for fields in questions]
    for _ in range(commits):
        fresh = MemoryGraph(graph.fresh())
        for number, listener in enumerate(listeners):
            if chance.random() < 0.85:
                ways[number, way := listener.follow(fresh)] += 1
                if way != "errors":
                    assert_paths_exist(listener, graph)
        watched.commit(graph.commit(chance.choice([1, 1, 1, 3])), merge=chance.random() < 0.05)
    return ways


def test_questions_whose_values_spread():
    ways = sum(
        (follow_commits(seed, SPREADING, 40, edge_values=EDGE_VALUES, size=16) for seed in range(3)),
        Counter(),
    )
    assert [n for n in range(len(SPREADING)) if not (ways[n, "lookups"] and ways[n, "questions"])] == []
    assert sum(ways[number, "spreads"] > 0 for number in range(len(SPREADING))) >= 9, ways


def test_other_questions():
    ways = sum(
        (follow_commits(seed, OTHERS, 25, edge_values=EDGE_VALUES, size=12) for seed in range(2)), Counter()
    )
    assert [number for number in range(len(OTHERS)) if not ways[number, "questions"]] == []


@pytest.mark.parametrize("seed", range(2))
def test_random_questions_on_odd_values_and_keys_that_repeat(seed):
    chance = random.Random(seed)
    questions = [random_question(chance, "ABC", ["w", "odd"], "size", "Red", range(6)) for _ in range(12)]
    assert follow_commits(seed, questions, 20, size=10, keys=range(8))
