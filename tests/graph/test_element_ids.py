"""Enterprise and Aura give ids of 19 digits. A graph with those must answer as it does with small ones."""

import json
import re

import numpy as np
import pyarrow.parquet as pq
import pytest

import semipath
from semipath.graph.digest import digest
from semipath.graph.element_ids import ElementIds
from semipath.graph.overlay import Commit, committed, merged, with_relationships
from semipath.store.reading.table import Table
from tests.batch.running import batch
from tests.support.commits import OverlaidGraph
from tests.support.graphs import LARGEST_ID, graph_of, with_ids

EDGES = [
    (tail, "R", head, {"w": w, "p": 0.5, "gain": 2})
    for tail, head, w in zip("abccda", "bcbdcd", [1, 2, 1, 4, 1, 9], strict=True)
]
# They lie on both sides of where floats lose digits and of where a doubled id overflows.
NODE_IDS = [0, 2**53 + 1, LARGEST_ID - 1, LARGEST_ID]
EDGE_IDS = [0, 2**60, 2**60 + 1, 6917529027641081911, LARGEST_ID - 1, LARGEST_ID]
PAIR = {"source": "a", "target": "d"}
PROGRAM = """
.decl reach(a: symbol, b: symbol)
.output reach
reach(a, b) :- R(a, b).
reach(a, c) :- reach(a, b), R(b, c).
"""


def small():
    return graph_of(EDGES)


def large():
    return with_ids(small(), NODE_IDS, EDGE_IDS)


def enlarged(part):
    """With the large graph's id for each of the small one's."""

    def longer(found):
        return found[1] + str((NODE_IDS if found[1] == "n" else EDGE_IDS)[int(found[2])])

    return json.loads(re.sub(r"\b([nr])(\d)\b", longer, json.dumps(part)))


def answered(ask, graph, **fields):
    answer = ask(graph, **fields).to_json()
    return {name: part for name, part in answer.items() if name not in ("timings_ms", "plan")}


@pytest.mark.parametrize("number", [2**53 + 1, 2**60, 10**18, 6917529027641081911, LARGEST_ID])
def test_an_id_finds_its_own_row_alone(number):
    ids = ElementIds("5:x:", np.array([number - 1, number, 3]))
    assert [ids.find(f"5:x:{one}") for one in (number, number - 1, 3)] == [1, 0, 2]
    for other in (number + 1, number - 2, f"0{number}", 2**64 + 3, "9" * 19, "9" * 5000):
        assert ids.find(f"5:x:{other}") is None
    assert ids.take(np.array([1])).to_pylist() == [ids[1]] == [f"5:x:{number}"]
    assert ids.rows_of(np.array([number, number - 1, number - 2] * 2)).tolist() == [1, 0, -1] * 2


def test_removing_the_only_ways_leaves_no_path():
    removed = [{"element_id": f"r{EDGE_IDS[row]}"} for row in (3, 5)]
    assert semipath.provenance(large(), **PAIR, what_if={"remove": removed}).value == float("inf")


@pytest.mark.parametrize(
    "fields",
    [
        {"weight": "w", "paths": True, "properties": ["id"]},
        PAIR | {"weight": "w", "what_if": {"set": [{"element_id": "r5", "value": 1}]}, "paths": True},
        PAIR | {"what_if": {"add": [{"source": "a", "target": "d", "type": "R"}] * 2}, "cut": True},
        PAIR | {"what_if": {"remove": [{"element_id": "r5"}]}, "critical": True},
        {"source": {"element_id": "n2"}, "target": {"element_id": "n3"}},
        {"match": "(a)-[:R]->+(b) WHERE b = $end", "parameters": {"end": {"element_id": "n3"}}},
        {"match": "()-[:R]->(m WHERE m <> $not)-[:R]->()", "parameters": {"not": {"element_id": "n2"}}},
        PAIR | {"semiring": "posbool"},
        PAIR | {"semiring": "counting"},
        PAIR | {"semiring": "real", "weight": "gain"},
    ],
    ids=json.dumps,
)
def test_provenance_is_the_same(fields):
    expected = answered(semipath.provenance, small(), **fields)
    assert expected["results"]
    assert answered(semipath.provenance, large(), **enlarged(fields)) == enlarged(expected)


def test_probability_is_the_same_and_each_id_is_drawn_apart():
    fields = PAIR | {"probability": "p", "importance": True, "what_if": {"remove": [{"element_id": "r4"}]}}
    expected = enlarged(answered(semipath.probability, small(), **fields))
    assert answered(semipath.probability, large(), **enlarged(fields)) == expected
    twins = with_ids(graph_of([("a", "R", "d", 0.5)] * 2), [0, 1], [LARGEST_ID - 1, LARGEST_ID])
    sampled = semipath.probability(twins, **PAIR, probability="w", method="sample", seed=1)
    assert sampled.probability == pytest.approx(0.75, abs=0.02)


def test_datalog_is_the_same():
    fields = {"program": PROGRAM, "semiring": "tropical", "weight": "w", "explain": ['reach("a", "d")']}
    expected = enlarged(answered(semipath.datalog, small(), **fields))
    assert str(EDGE_IDS[3]) in json.dumps(expected)
    assert answered(semipath.datalog, large(), **fields) == expected


def test_nodes_without_keys_go_by_their_whole_ids(tmp_path):
    graph = with_ids(small(), NODE_IDS, EDGE_IDS, key="none")
    ends = {(f"n{NODE_IDS['abcd'.index(a)]}", f"n{NODE_IDS['abcd'.index(b)]}") for a, _, b, _ in EDGES}
    batch(graph, tmp_path / "out.parquet", pattern="R")
    for table in (
        semipath.provenance(graph, pattern="R").to_arrow(),
        pq.read_table(tmp_path / "out.parquet"),
    ):
        assert {(row["source"], row["target"]) for row in table.to_pylist()} == ends
    rows = semipath.datalog(graph, PROGRAM).to_json()["relations"]["reach"]
    assert {tuple(row["tuple"]) for row in rows} > ends


def test_a_commit_changes_the_relationship_that_it_names():
    before, last, near = large()._whole, LARGEST_ID, LARGEST_ID - 2
    created = Commit(
        deleted_edges=[last], created_edges={near: (0, last, "R")}, edge_properties={"w": {near: 5, 2**60: 0}}
    )
    after = committed(before, created)
    for snapshot in (after, merged(after)):
        answer = semipath.provenance(
            OverlaidGraph(snapshot), **PAIR, weight="w", semiring={"name": "top_k", "k": 2}, paths=True
        )
        walks = answer.results[0]["paths"]
        assert [walk["value"] for walk in walks] == [5, 5]
        assert {walk["relationships"][-1]["element_id"] for walk in walks} == {f"r{near}", f"r{EDGE_IDS[3]}"}
    assert merged(after).topology.edge_ids.numbers.tolist() == [*EDGE_IDS[:4], near, last - 1]
    assert digest(after, None, ["w"]) == digest(merged(after), None, ["w"]) != digest(before, None, ["w"])


def test_digests_tell_neighbouring_ids_apart():
    graphs = [
        with_ids(small(), NODE_IDS, [*range(5), last]) for last in (LARGEST_ID, LARGEST_ID - 1, 2**62 - 1)
    ]
    assert len({digest(graph._whole, None) for graph in graphs}) == 3


def test_added_relationships_stay_last_in_a_merge():
    branch = with_relationships(large()._whole, [0, 0], [1, 2], "RR", [{}, {}])
    assert merged(branch).topology.edge_ids.numbers.tolist() == [*EDGE_IDS, -1, -2]


def test_a_pulled_table_finds_rows_across_the_whole_range():
    rows, found = Table(np.array(NODE_IDS), {}, {}).locate(np.array([LARGEST_ID, 2**53, 0]))
    assert (rows[found].tolist(), found.tolist()) == ([3, 0], [True, False, True])
