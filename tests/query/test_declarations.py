"""A semiring, an algorithm or a field is added in one place, and the rest follows from what it declares."""

import threading
from math import inf
from types import SimpleNamespace

import pytest
from pydantic import create_model

import semipath
from semipath.control import Control
from semipath.engine import ask
from semipath.errors import UnsoundAlgorithm
from semipath.query.memos import CHANGES_NO_VALUE, Memoiser
from semipath.query.plan import ALGORITHMS
from semipath.query.query import Arguments
from semipath.query.request import ProvenanceRequest
from semipath.search.planner import Algorithm
from semipath.search.topological import TOPOLOGICAL
from tests.support.graphs import graph_of, grid_edges

ROADS = [("s", "R", "a", 1), ("a", "R", "t", 2), ("s", "R", "t", 3), ("a", "R", "a", 4), ("s", "R", "t", 9)]
ENDS = {"source": "s", "target": "t", "weight": "w"}


def three_least(costs):
    return tuple(sorted(costs)[:3])


def test_a_k_best_semiring_of_ones_own_gets_paths_and_within():
    semipath.register_semiring(
        "three_best", zero=(), one=(0,), plus=lambda a, b: three_least(a + b),
        times=lambda a, b: three_least(x + y for x in a for y in b), laws=semipath.Laws(commutative=True, closed=2),
        rank=lambda a: a[0] if a else inf, parse=lambda raw: tuple(raw) if isinstance(raw, list) else (raw,),
    )  # fmt: skip
    graph = graph_of([*ROADS, ("t", "R", "u", [1, 2])])
    answer = semipath.provenance(graph, **ENDS, semiring="three_best", paths=True, mode="walk")
    walks = ["".join(node["id"] for node in path["nodes"]) for path in answer.results[0]["paths"]]
    assert (answer.value, sorted(walks), answer.warnings) == ((3, 3, 7), ["saat", "sat", "st"], [])
    assert semipath.provenance(graph, **ENDS, semiring="three_best", within=6).value == (3, 3)
    [row] = semipath.provenance(graph, **ENDS | {"target": "u"}, semiring="three_best", paths=True).results
    assert [path["value"] for path in row["paths"]] == [(4,), (4,), (5,)]


def test_so_does_one_that_runs_compiled():
    semipath.register_semiring(
        "two_best", zero=(inf, inf), one=(0.0, inf),
        plus=lambda a, b: (a[0], min(a[1], b[0])) if a[0] <= b[0] else (b[0], min(b[1], a[0])),
        times=lambda a, b: (a[0] + b[0], min(a[0] + b[1], a[1] + b[0])), laws=semipath.Laws(commutative=True, closed=1),
        rank=lambda a: a[0], parse=lambda raw: (raw, inf),
    )  # fmt: skip
    graph = graph_of(ROADS[:2] + ROADS[3:])
    answer = semipath.provenance(graph, **ENDS, semiring="two_best", paths=True)
    assert (answer.value, [len(path["nodes"]) for path in answer.results[0]["paths"]]) == ((3, 7), [3, 4])
    assert semipath.provenance(graph, **ENDS, semiring="two_best", within=6).value == (3, inf)


@pytest.fixture
def one_pass():
    def lacks(semiring, is_acyclic):
        return None if is_acyclic() else "it sees no cycles"

    ALGORITHMS.insert(0, Algorithm("one_pass", lacks, lambda *_: "it is first", TOPOLOGICAL.start))
    yield
    del ALGORITHMS[0]


def test_an_algorithm_is_offered_chosen_and_refused_by_what_it_declares(one_pass):
    cyclic, acyclic = graph_of(ROADS), graph_of(ROADS[:3])
    assert semipath.provenance(acyclic, **ENDS, algorithm="one_pass").value == 3
    assert semipath.provenance(acyclic, **ENDS).plan["reason"] == "it is first"
    assert semipath.provenance(cyclic, **ENDS).plan["algorithm"] == "dijkstra"
    with pytest.raises(UnsoundAlgorithm, match="it sees no cycles"):
        semipath.provenance(cyclic, **ENDS, algorithm="one_pass")
    assert "one_pass" in ProvenanceRequest.model_json_schema()["properties"]["algorithm"]["enum"]


ANOTHER_VALUE = {
    "source": "a", "target": "a", "pairs": [("s", "t")], "pattern": "R+", "undirected": True, "parameters": {"c": 1},
    "what_if": {"remove": [{"element_id": "r0"}]}, "semiring": "security", "weight": "v", "default_weight": 1,
    "within": 5, "algorithm": "mohri", "paths": True, "critical": True, "memoize": True, "limit": 1, "explain": True,
    "having": "value > 1", "order": "descending", "properties": ["id"],
    "strict": True, "timeout": 100.0, "mode": "trail", "path_limit": 100, "match": "()-[:R]->+()",
    "via": ["a"], "per": "node", "measure": "sources", "cut": True, "why_not": True, "max_staleness": 5.0,
    "write": {"property": "p"},
}  # fmt: skip


def keys_of(graph, request):
    """The digest that names its memos, and its query."""
    question = ask(graph, request, Control())
    return None if request.what_if else Memoiser(
        question, SimpleNamespace(), Control()
    ).digest, question.query


@pytest.mark.parametrize("name", ProvenanceRequest.model_fields)
def test_each_field_is_in_the_keys_or_on_a_list_of_those_that_need_not_be(name):
    """A new field fails here until `ANOTHER_VALUE` has one for it."""
    graph = graph_of([(*road[:3], {"w": road[3], "v": 1}) for road in ROADS])
    ends = {"source": None, "target": None} if name in ("pairs", "match") else {}
    ends |= {"per": "node", "weight": None} if name == "measure" else {}
    plain, other = ProvenanceRequest(**ENDS), ProvenanceRequest(**ENDS | ends | {name: ANOTHER_VALUE[name]})
    differs = [a != b for a, b in zip(keys_of(graph, plain), keys_of(graph, other), strict=True)]
    assert differs == [name not in CHANGES_NO_VALUE, name not in (*Arguments._fields, "timeout")]
    if name in CHANGES_NO_VALUE - {"explain", "write", "cut"}:
        assert semipath.provenance(graph, **ENDS, **{name: ANOTHER_VALUE[name]}).value == 3


def test_a_field_that_is_added_is_in_every_key_unless_it_is_at_its_default():
    graph, extended = graph_of(ROADS), create_model("Extended", __base__=ProvenanceRequest, toll=(int, 0))
    released, plain, other = (
        keys_of(graph, own) for own in (ProvenanceRequest(**ENDS), extended(**ENDS), extended(**ENDS, toll=1))
    )
    assert released[0] == plain[0] and all(a != b for a, b in zip(plain, other, strict=True))


@pytest.mark.parametrize(
    "fields",
    [{}, {"semiring": "counting"}, {"semiring": "real"}, {"semiring": "real", "pattern": "R{1,3}"},
     {"semiring": "sorp"}, {"algorithm": "index"}],
)  # fmt: skip
def test_explain_gives_the_plan_and_no_answer(fields):
    graph = graph_of(ROADS)
    explained, computed = (
        semipath.provenance(graph, **ENDS, **fields, explain=flag) for flag in (True, False)
    )
    assert explained.plan == computed.plan
    assert (explained.value, explained.results, "value" in explained.to_json()) == (None, [], False)


def test_explain_builds_nothing_and_counts_towards_nothing():
    graph, threads = graph_of(grid_edges(45, lambda: 1)), threading.active_count()
    for _ in range(10):
        answer = semipath.provenance(graph, source=0, target=2024, explain=True)
        semipath.provenance(graph, source=0, target=2024, explain=True, algorithm="index")
    assert answer.plan["reason"] == "no cost is negative"
    assert graph._whole.topology.derived.nbytes < 1000 and threading.active_count() <= threads


@pytest.mark.parametrize(
    ("fields", "words"),
    [({"pattern": "Q"}, "no relationship type 'Q'"), ({"semiring": "counting"}, "is infinite")],
)
def test_strict_makes_a_warning_an_error(fields, words):
    graph = graph_of(ROADS)
    with pytest.raises(semipath.InvalidRequest, match=f"{words}.*`strict`"):
        semipath.provenance(graph, **ENDS, **fields, strict=True)
    with pytest.raises(semipath.InvalidRequest, match="`strict`"):
        semipath.probability(graph, source="s", target="t", pattern="Q", probability=0.5, strict=True)
