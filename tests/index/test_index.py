import random
import sys
import time
from dataclasses import replace

import networkx as nx
import pytest

import semipath
from semipath.control import Control
from semipath.engine import answer_request, ask
from semipath.graph.column import Column
from semipath.graph.source import MemoryGraph
from semipath.index import ordering
from semipath.index.index import IndexState
from semipath.limits import Limits
from semipath.query.request import ProvenanceRequest
from tests.support.graphs import graph_of, grid_edges

SIDE = 45


@pytest.fixture
def edges():
    chance = random.Random(7)
    return grid_edges(SIDE, lambda: chance.randint(0, 20))


def ask_until(ask, done):
    deadline = time.monotonic() + 200
    while not done(answer := ask()):
        assert time.monotonic() < deadline, answer.plan
        time.sleep(0.05)
    return answer


def index_of(graph, **fields):
    """The state of the index that a question with these fields would use."""
    return IndexState.of(ask(graph, ProvenanceRequest(**fields), Control()).problem(Control()))


def test_pairs_and_their_walks_equal_networkx(edges):
    network, chance = nx.DiGraph((s, t, {"weight": w}) for s, _, t, w in edges), random.Random(1)
    pairs = [(chance.randrange(5), chance.randrange(SIDE**2)) for _ in range(600)]
    distances = [nx.single_source_dijkstra_path_length(network, source) for source in range(5)]
    answer = semipath.provenance(graph_of(edges), pairs=pairs, weight="w", algorithm="index", paths=True)
    for (source, target), row in zip(pairs, answer.results, strict=True):
        nodes = [node["id"] for node in row["paths"][0]["nodes"]]
        assert (nodes[0], nodes[-1]) == (source, target)
        assert row["value"] == nx.path_weight(network, nodes, "weight") == distances[source][target]


def test_auto_answers_by_search_until_the_index_is_ready(edges):
    graph, answers = graph_of(edges), []

    def ask():
        answers.append(semipath.provenance(graph, source=0, target=SIDE**2 - 1, weight="w", pattern="(R R)*"))
        return answers[-1]

    ask_until(ask, lambda answer: answer.plan["algorithm"] == "index")
    assert [answer.plan["algorithm"] for answer in answers[:2]] == ["dijkstra", "dijkstra"]
    assert len({answer.value for answer in answers}) == 1


def test_a_changed_weight_or_semiring_repeats_only_the_numeric_pass(edges):
    graph = graph_of(edges)
    doubled = Column.from_values([2 * edge[3] for edge in edges])
    changed = MemoryGraph(replace(graph._whole, edge_properties={"w": doubled}))
    fields, built = {"source": 0, "target": SIDE**2 - 1, "weight": "w"}, []
    for semiring in ("tropical", "security"):
        before = semipath.provenance(graph, **fields, semiring=semiring, algorithm="dijkstra").value
        for own, value in ((graph, before), (changed, 2 * before)):
            assert semipath.provenance(own, **fields, semiring=semiring, algorithm="index").value == value
            built.append(index_of(own, **fields, semiring=semiring).built)
    assert len({id(own.factors) for own in built}) == 4 and len({id(own.shortcuts) for own in built}) == 1


def test_past_the_memory_budget_auto_declines_and_a_demand_is_refused(edges):
    graph, limits = graph_of(edges), Limits(index_bytes=100_000)

    def ask(algorithm="auto"):
        request = ProvenanceRequest(source=0, target=SIDE**2 - 1, algorithm=algorithm)
        return answer_request(graph, request, Control(limits=limits))

    answer = ask_until(ask, lambda answer: "no index" in answer.plan["reason"])
    assert (answer.value, answer.plan["algorithm"]) == (2 * SIDE - 2, "dijkstra")
    with pytest.raises(semipath.LimitExceeded, match="SEMIPATH_MAX_INDEX_BYTES"):
        ask("index")


def test_a_large_graph_is_ordered_in_another_process():
    graph = graph_of(grid_edges(110, lambda: 1))
    assert semipath.provenance(graph, source=0, target=110**2 - 1, algorithm="index").value == 218


@pytest.mark.parametrize("most_in_process", [0, 10**9])
def test_without_metis_another_order_gives_the_same_values(edges, monkeypatch, tmp_path, most_in_process):
    (tmp_path / "pymetis.py").write_text(f"open({str(tmp_path / 'asked')!r}, 'w')\nraise ImportError")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.delitem(sys.modules, "pymetis", raising=False)
    monkeypatch.setattr(ordering, "MOST_ARCS_IN_PROCESS", most_in_process)
    graph = graph_of([*edges, ("far", "R", "off", 1), ("far", "R", "far", 1)], ["alone"])
    found, expected = (
        semipath.provenance(graph, source=[7, "far"], weight="w", algorithm=name).results
        for name in ("index", "dijkstra")
    )
    assert found == expected and (tmp_path / "asked").exists()
    # Row by row, each vertex would link to a whole row.
    assert index_of(graph, source=7, weight="w").built.shortcuts.link_count < SIDE**3 / 2
