"""Questions, and the algorithm that `auto` takes for each. A change to the planner shows here as a changed row."""

import random
from functools import cache

import pyarrow as pa
import pytest

import semipath
from tests.support.graphs import grid_edges


def _table(edges):
    chance = random.Random(1)
    sources, targets = zip(*edges, strict=True)
    columns = {"source": sources, "target": targets, "type": ["R"] * len(edges)}
    costs = {name: [chance.randint(1, 99) for _ in edges] for name in ("km", "toll")}
    shares = [chance.randint(1, 9) / 100 for _ in edges]
    return pa.table(columns | costs | {"share": shares, "code": [chance.choice([6, 10, 15]) for _ in edges]})


def _streets(side):
    return [(source, target) for source, _, target, _ in grid_edges(side, int)]


def _holdings():
    chance = random.Random(2)
    return [(owner, chance.randrange(1500)) for owner in range(1500) for _ in range(5)]


# Some algorithms pay only from 5,000 arcs on. `city` and `holdings` have more than that.
TABLES = {
    "tasks": lambda: [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (3, 8)],
    "village": lambda: _streets(3),
    "town": lambda: _streets(8),
    "club": lambda: [(one, other) for one in range(9) for other in range(9) if one != other],
    "city": lambda: _streets(40),
    "holdings": _holdings,
}
PAIR = {"source": 0, "target": 8}
KM = PAIR | {"weight": "km"}
SHARES = {"semiring": "real", "weight": "share"}
ACROSS = KM | {"target": 1599}
MATCH = {"match": "({id: $start})-[:R]->+({id: $end})", "parameters": {"start": 0, "end": 8}}
TWO_COSTS = {"weight": ["km", "toll"]}


def best(k):
    return {"semiring": {"name": "top_k", "k": k}}


# The graph, the question, its algorithm, and the states of its automaton.
PLANS = {
    # The semiring's laws decide.
    "fewest steps": ("village", PAIR, "dijkstra", 1),
    "least cost": ("village", KM, "dijkstra", 1),
    "any path": ("village", PAIR | {"semiring": "boolean"}, "dijkstra", 1),
    "widest": ("village", KM | {"semiring": "widest"}, "dijkstra", 1),
    "likeliest": ("village", PAIR | {"semiring": "viterbi", "weight": "share"}, "dijkstra", 1),
    "one cost before another": ("village", PAIR | TWO_COSTS | {"semiring": "lexicographic"}, "dijkstra", 1),
    "a lattice": ("village", PAIR | {"semiring": {"name": "divisors", "n": 30}, "weight": "code"}, "multi_dijkstra", 1),
    "three best": ("village", KM | best(3), "mohri", 1),
    "trade-offs": ("village", PAIR | TWO_COSTS | {"semiring": "pareto"}, "mohri", 1),
    "a count, with cycles": ("village", PAIR | {"semiring": "counting"}, "topological", 1),
    # Where the laws allow no search, cycles decide.
    "a sum, with no cycle": ("tasks", PAIR | SHARES, "topological", 1),
    "a sum, with cycles": ("village", PAIR | SHARES, "node_elimination", 1),
    "a sum, with cycles and bounded steps": ("village", PAIR | SHARES | {"pattern": "R{1,4}"}, "topological", 5),
    "longest, with no cycle": ("tasks", KM | {"semiring": "longest"}, "topological", 1),
    "longest, with cycles": ("village", KM | {"semiring": "longest"}, "node_elimination", 1),
    "negative costs, with cycles": ("village", KM | {"semiring": "shortest"}, "node_elimination", 1),
    "a formula, with no cycle": ("tasks", PAIR | {"semiring": "polynomial"}, "topological", 1),
    "a formula, with cycles": ("village", PAIR | {"semiring": "posbool"}, "node_elimination", 1),
    # The ends and the graph's shape decide.
    "one source": ("village", {"source": 0, "weight": "km"}, "dijkstra", 1),
    "all least costs": ("club", {"weight": "km"}, "dijkstra", 1),
    "all sums of a dense graph": ("club", SHARES, "floyd_warshall", 1),
    "one sum of a dense graph": ("club", PAIR | SHARES, "node_elimination", 1),
    "all sums of a sparse graph": ("town", SHARES, "node_elimination", 1),
    "one owner's sums among holdings": ("holdings", SHARES | {"source": 0}, "iteration", 1),
    "many owners' sums among holdings": ("holdings", SHARES | {"source": list(range(65))}, "node_elimination", 1),
    "one source's sums on streets": ("city", SHARES | {"source": 0}, "node_elimination", 1),
    "a first pair in a city": ("city", ACROSS, "dijkstra", 1),
    "many pairs in a city": ("city", {"pairs": [[n, 1599 - n] for n in range(400)], "weight": "km"}, "index", 1),
    "many pairs in a town": ("town", {"pairs": [[n % 64, n // 7] for n in range(400)], "weight": "km"}, "dijkstra", 1),
    "three best in a city": ("city", ACROSS | best(3), "mohri", 1),
    "ten best in a city": ("city", ACROSS | best(10), "guided", 1),
    "ten best in a village": ("village", KM | best(10), "mohri", 1),
    "trade-offs in a city": ("city", ACROSS | TWO_COSTS | {"semiring": "pareto"}, "guided", 1),
    # The mode decides, unless it changes no value.
    "a least loopless cost": ("village", KM | {"mode": "acyclic"}, "dijkstra", 1),
    "a least cost by match": ("village", MATCH | {"weight": "km"}, "dijkstra", 2),
    "a least cost of an even trail": ("village", KM | {"pattern": "(R R)+", "mode": "trail"}, "checked", 3),
    "three best loopless": ("village", KM | best(3) | {"mode": "acyclic"}, "deviations", 1),
    "three best by match": ("village", MATCH | best(3) | {"weight": "km"}, "deviations", 2),
    "three best walks by match": ("village", MATCH | best(3) | {"weight": "km", "mode": "walk"}, "mohri", 2),
    "a loopless count": ("village", PAIR | {"semiring": "counting", "mode": "acyclic"}, "listing", 1),
    "a loopless sum": ("village", PAIR | SHARES | {"mode": "simple"}, "listing", 1),
    "a loopless count, with no cycle": ("tasks", PAIR | {"semiring": "counting", "mode": "acyclic"}, "topological", 1),
    # These change the graph that is searched, and leave the choice as it was.
    "a filter": ("village", KM | {"pattern": "R[km > 5]+"}, "dijkstra", 2),
    "a sequence": ("village", KM | {"pattern": "R R* ^R"}, "dijkstra", 3),
    "a removal": ("village", KM | {"what_if": {"remove": [{"node": 4}]}}, "dijkstra", 1),
    "a bound": ("village", KM | {"within": 500}, "dijkstra", 1),
    "via": ("village", KM | {"via": [2]}, "dijkstra", None),
    "rising tolls, so no cycle": ("village", PAIR | SHARES | {"pattern": ". .[toll>prev.toll]*"}, "topological", None),
}  # fmt: skip
# What `auto` takes in the city once it has the index of least `km` under `.*`.
WITH_AN_INDEX = {
    "the same question": (ACROSS, "index"),
    "another pair": (ACROSS | {"source": 39}, "index"),
    "a table": ({"source": [0, 39, 800], "target": [1560, 1599, 820], "weight": "km"}, "index"),
    "a whole row": ({"source": 0, "weight": "km"}, "index"),
    "a row within a bound": ({"source": 0, "weight": "km", "within": 200}, "dijkstra"),
    "a filter": (ACROSS | {"pattern": "R[toll < 95]*"}, "guided"),
    "a closed crossing": (ACROSS | {"what_if": {"remove": [{"node": 820}]}}, "guided"),
    "three best": (ACROSS | best(3), "guided"),
    "another weight": (ACROSS | {"weight": "share"}, "dijkstra"),
    "another semiring": (ACROSS | {"semiring": "widest"}, "dijkstra"),
}
# For each algorithm, a question that it may be asked by name and one that it must refuse, with `village`.
COUNT = PAIR | {"semiring": "counting"}
BY_NAME = {
    "dijkstra": (KM, KM | best(3)),
    "multi_dijkstra": (KM | {"semiring": "widest"}, KM),
    "mohri": (KM, COUNT),
    "topological": (KM | {"pattern": "R{1,4}"}, KM),
    "node_elimination": (KM, COUNT | {"mode": "trail"}),
    "index": (PAIR | SHARES, COUNT | {"mode": "trail"}),
    "guided": (KM, PAIR | SHARES),
    "iteration": (PAIR | SHARES, KM),
    "floyd_warshall": (KM, COUNT | {"mode": "trail"}),
    "datalog": (KM, COUNT | {"mode": "trail"}),
    "checked": (KM | {"mode": "trail"}, KM),
    "deviations": (KM | {"mode": "trail"}, COUNT | {"mode": "trail"}),
    "listing": (COUNT | {"mode": "trail"}, COUNT),
}


@cache
def _table_of(name):
    return _table(TABLES[name]())


def fresh(name):
    """A graph that no question has been asked of, since earlier questions may leave an index."""
    return semipath.read_graph(_table_of(name))


def explained(graph, question):
    return semipath.provenance(graph, **question, explain=True).plan


@pytest.mark.parametrize("name", ["least cost", "three best", "a count, with cycles", "three best loopless"])
def test_an_answer_has_the_plan_that_was_explained(name):
    graph_name, question, _, _ = PLANS[name]
    graph = fresh(graph_name)
    assert explained(graph, question) == semipath.provenance(graph, **question).plan


@pytest.mark.parametrize("name", PLANS)
def test_auto_takes_this_algorithm(name):
    graph_name, question, algorithm, states = PLANS[name]
    plan = explained(fresh(graph_name), question)
    assert plan["algorithm"] == algorithm, plan["reason"]
    assert states in (None, plan["automaton_states"])


@pytest.fixture(scope="module")
def indexed_city():
    graph = fresh("city")
    semipath.provenance(graph, **ACROSS, algorithm="index")
    return graph


@pytest.mark.parametrize("name", WITH_AN_INDEX)
def test_with_an_index_auto_takes_this_algorithm(indexed_city, name):
    question, algorithm = WITH_AN_INDEX[name]
    plan = explained(indexed_city, question)
    assert plan["algorithm"] == algorithm, plan["reason"]


def test_a_plan_that_was_made_before_the_index_gives_way_to_it():
    graph = fresh("city")
    before = semipath.provenance(graph, **ACROSS)
    semipath.provenance(graph, **ACROSS, algorithm="index")
    after = semipath.provenance(graph, **ACROSS)
    assert (before.plan["algorithm"], after.plan["algorithm"], after.value) == (
        "dijkstra",
        "index",
        before.value,
    )


def test_explaining_builds_no_index():
    graph = fresh("city")
    assert {explained(graph, ACROSS | {"source": source})["algorithm"] for source in range(20)} == {
        "dijkstra"
    }


@pytest.mark.parametrize("algorithm", BY_NAME)
def test_a_named_algorithm_is_taken_where_it_is_sound_and_refused_elsewhere(algorithm):
    graph, (sound, unsound) = fresh("village"), BY_NAME[algorithm]
    assert explained(graph, sound | {"algorithm": algorithm})["algorithm"] == algorithm
    with pytest.raises(semipath.InvalidRequest) as refusal:
        explained(graph, unsound | {"algorithm": algorithm})
    assert refusal.value.code == "unsound_algorithm"


def test_the_tables_have_every_algorithm():
    with pytest.raises(semipath.InvalidRequest) as refusal:
        explained(fresh("village"), {"algorithm": "none"})
    offered = set(str(refusal.value).split("'")[1::2]) - {"auto"}
    assert BY_NAME.keys() == offered
    assert {algorithm for _, _, algorithm, _ in PLANS.values()} == offered - {"datalog"}
