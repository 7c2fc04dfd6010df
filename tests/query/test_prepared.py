"""A query that is kept and prepared answers as one that is worked out anew, and makes few calls to do so."""

import itertools
import random
import sys
from dataclasses import replace

import pytest

import semipath
from semipath.control import Control
from semipath.engine import answer_probability, answer_request, ask
from semipath.graph.overlay import committed, merged
from semipath.limits import Limits
from semipath.output.json import json_body
from semipath.query.request import ProbabilityRequest, ProvenanceRequest
from tests.support.commits import ChangingGraph, OverlaidGraph
from tests.support.graphs import graph_of, grid_edges

# Each is asked again and again, with other arguments.
WITH_SELECTORS = [
    {"pattern": ".*", "weight": "w", "default_weight": 2},
    {"pattern": "(A|^C)+", "weight": "w", "critical": True},
    {"pattern": ".[w > $least]+", "weight": "w * $factor", "having": "value >= $least"},
    {"pattern": ".[6 / (w - $least) > 1 OR to:Red]{1,3}", "semiring": "counting", "mode": "trail"},
    {"pattern": "A .[w >= prev.w]*", "semiring": "widest", "weight": "w", "order": "descending", "limit": 2},
    {"pattern": "Q|B", "weight": "w / 2", "default_weight": 1, "properties": ["size", "sise"]},
    {"pattern": ".{1,2}", "semiring": "sorp", "strict": True},
    {"pattern": ".+", "weight": "w", "default_weight": 0, "cut": {"cost": "coalesce(w, $factor)"}},
]
WITH_MATCH = [
    {"match": "({id: $a})-->+({id: $b})", "weight": "w", "default_weight": 1},
    {"match": "(x:Red WHERE x.id IN $several)-[r WHERE r.w > $least]->*(y:Blue)", "semiring": "counting"},
    {"match": "({id: $a})((n WHERE n.size = $least)-->())*(m WHERE m.size < $factor)", "mode": "walk"},
]
_limits = (Limits(jobs=number) for number in itertools.count(1000))


def outcome(graph, fields, limits=None):
    control = Control(limits=limits)
    try:
        if "probability" in fields:
            body = answer_probability(graph, ProbabilityRequest(**fields), control).to_json()
        else:
            body = json_body(answer_request(graph, ProvenanceRequest(**fields), control))
    except semipath.SemipathError as error:
        return type(error), str(error)
    if "cut" in body:
        body["cut"] = body["cut"]["cost"]
    body["critical"] = sorted(body.get("critical", []), key=lambda entry: entry["element_id"])
    if "probability" in body:
        return round(body["probability"], 12), body["warnings"]
    return {name: part for name, part in body.items() if name not in ("plan", "timings_ms")}


def arguments(chance, keys):
    parameters = {
        "least": chance.choice([0, 1, 1.0, True, None, "1"]),
        "factor": chance.choice([1, 2, 0.5]),
        "a": chance.choice(keys),
        "b": chance.choice([*keys, "none"]),
        "several": chance.sample(keys, min(3, len(keys))),
    }
    if chance.random() < 0.15:
        del parameters[chance.choice(list(parameters))]
    added = {
        "source": chance.choice(keys),
        "target": chance.choice(keys),
        "type": "A",
        "properties": {"w": 1},
    }
    changes = [{"what_if": {"remove": [{"step": "B"}]}}, {"what_if": {"add": [added]}}]
    return {"parameters": parameters} | chance.choice([{}, {}, {"via": [chance.choice(keys)]}, *changes])


@pytest.mark.parametrize("seed", range(4))
def test_prepared_and_fresh_give_the_same_values_errors_and_warnings(seed):
    weights = [1, 2, 3, 3, 0.5, None] if seed % 2 else [1, 2, 3, 4]
    changing = ChangingGraph(seed, edge_values={"w": weights}, node_values={"size": [1, 2, None]})
    graph, chance, kinds = OverlaidGraph(changing.fresh()), random.Random(seed), set()
    for _ in range(5):
        keys = [node["id"] for node in changing.nodes.values()] or [0]
        for shape in 3 * [
            *WITH_SELECTORS,
            *WITH_MATCH,
            {"pattern": ".[w > $least]+", "probability": "1.0 / w"},
        ]:
            fields = shape | arguments(chance, keys)
            if "match" not in shape:
                fields |= {"source": chance.choice(keys), "target": chance.choice([*keys, {"label": "Red"}])}
            if "probability" not in shape and chance.random() < 0.2:
                fields["within"] = chance.randrange(5)
            # Other limits make another query, and a new snapshot has nothing prepared.
            fresh = outcome(OverlaidGraph(changing.fresh()), fields, next(_limits))
            assert outcome(graph, fields) == fresh, fields
            kinds.add(type(fresh))
        graph.snapshot = committed(graph.snapshot, changing.commit())
        if chance.random() < 0.2:
            graph.snapshot = merged(graph.snapshot)
    assert kinds == {dict, tuple}


ROADS = [("s", "R", "a", 1), ("a", "R", "t", 2), ("s", "R", "t", 5)]


def prepared(graph, **fields):
    return ask(graph, ProvenanceRequest(**fields), Control()).prepared


def test_ends_are_slots_and_what_a_filter_reads_is_not():
    graph, match = graph_of(ROADS), "({id: $from})-[r WHERE r.w > $least]->+()"
    first, other_end, other_filter = (
        prepared(graph, match=match, parameters={"from": start, "least": least})
        for start, least in (("s", 0), ("a", 0), ("s", 1))
    )
    assert first is other_end and first is not other_filter and first.query is other_filter.query
    assert prepared(graph, source="s", within=3) is prepared(graph, target="t", via=["a"], timeout=5.0)


def test_a_changed_column_is_prepared_anew():
    graph = OverlaidGraph(graph_of(ROADS)._whole)
    assert semipath.provenance(graph, source="s", target="t", weight="w").value == 3
    dearer = graph_of([(*road[:3], 10 - road[3]) for road in ROADS])._whole
    graph.snapshot = replace(graph.snapshot, edge_properties=dearer.edge_properties)
    assert semipath.provenance(graph, source="s", target="t", weight="w").value == 5


def test_a_missing_parameter_is_not_a_null_one():
    graph, fields = graph_of(ROADS), {"source": "s", "pattern": "R[w > $least]+"}
    assert semipath.provenance(graph, **fields, parameters={"least": None}).results == []
    with pytest.raises(semipath.InvalidRequest, match="needs the parameter"):
        semipath.provenance(graph, **fields)


def test_a_list_that_the_caller_changes_later_changes_no_answer():
    default, fields = (
        [1, 1],
        {"source": "s", "target": "t", "semiring": "lexicographic", "weight": ["x", "y"]},
    )
    assert list(semipath.provenance(graph_of(ROADS), **fields, default_weight=default).value) == [1, 1]
    default[0] = 7
    assert list(semipath.provenance(graph_of(ROADS), **fields, default_weight=[1, 1]).value) == [1, 1]


def calls_of(work):
    calls = []
    sys.setprofile(lambda frame, event, _: event == "call" and calls.append(frame.f_code.co_qualname))
    try:
        work()
    finally:
        sys.setprofile(None)
    return calls


def test_a_pair_from_the_index_takes_fewer_than_a_hundred_calls():
    graph = graph_of(grid_edges(45, lambda: 1))
    semipath.provenance(graph, source=0, target=1, weight="w", algorithm="index")
    assert semipath.provenance(graph, source=3, target=2000, weight="w").plan["algorithm"] == "index"
    calls = calls_of(lambda: semipath.provenance(graph, source=5, target=1999, weight="w").value)
    assert len(calls) < 100, calls
