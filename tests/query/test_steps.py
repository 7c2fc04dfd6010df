"""`prev`, `via` and the semirings that came with them, against a listing of every walk."""

import random
import re
from functools import reduce
from math import inf

import pytest

import semipath
from semipath.control import Control
from semipath.engine import answer_request
from semipath.errors import InvalidValue
from semipath.limits import Limits
from semipath.product import costs, unfolder
from semipath.query.request import ProvenanceRequest
from tests.support.graphs import graph_of
from tests.support.walk_listing import PATTERNS, WEIGHTS, WITHOUT_PREV, listed_walks, random_edges

SEMIRINGS = {
    "counting": (lambda costs: 1, sum, 0),
    "tropical": (sum, min, inf),
    "shortest": (sum, min, inf),
    "top_k": (sum, lambda sums: sorted(sums)[:3], []),
    "lexicographic": (lambda costs: [sum(cost[lane] for cost in costs) for lane in (0, 1)], min, [inf, inf]),
    "posbool": (None, None, []),
}


@pytest.fixture(autouse=True)
def _chain_everywhere(monkeypatch):
    """Small graphs then take the ways of large ones."""
    monkeypatch.setattr(costs, "PAIRS_WORTH_SORTING", 0)
    monkeypatch.setattr(costs, "PAIRS_A_STEP_WORTH_SORTING", 0)
    monkeypatch.setattr(unfolder, "PAIRS_AT_ONCE", 7)


def minimal(sets):
    return sorted(map(sorted, (one for one in sets if not any(other < one for other in sets))))


def weighing(name, weight):
    """The request's fields, and each step's value in Python."""
    text, value = weight
    if name == "shortest":
        return {"weight": f"({text}) - 2"}, lambda edge, prev: value(edge, prev) - 2
    if name == "lexicographic":
        return {"weight": [text, "at2"]}, lambda edge, prev: [value(edge, prev), edge["at2"]]
    return ({} if name in ("counting", "posbool") else {"weight": text}), value


def expected(name, walks, value):
    if name == "posbool":
        return minimal({frozenset(edge["id"] for edge in walk.edges) for walk in walks})
    along, across, zero = SEMIRINGS[name]
    return across([along(walk.values(value)) for walk in walks]) if walks else zero


@pytest.mark.parametrize("name", SEMIRINGS)
@pytest.mark.parametrize("mode", ["walk", "trail", "acyclic"])
def test_random_questions_agree_with_a_listing(name, mode, monkeypatch):
    for seed in range(40 if mode == "walk" else 15):
        draw = random.Random(f"{name} {mode} {seed}")
        monkeypatch.setattr(costs, "UNFOLDING_PRICE", draw.choice([10**9, 10**9, 6000]))
        monkeypatch.setattr(costs, "MOST_TURNS_A_STEP", draw.choice([0, 64]))
        monkeypatch.setattr(costs, "MOST_VIA_MOVES", draw.choice([0, 1 << 20, 1 << 20]))
        edges, pattern = random_edges(draw), draw.choice(draw.choice([PATTERNS, PATTERNS, WITHOUT_PREV]))
        graph, undirected = graph_of(edges, range(5)), draw.random() < 0.2
        fields, value = weighing(name, draw.choice([WEIGHTS[0], *WEIGHTS]))
        via = [draw.sample(range(5), draw.choice([1, 1, 2])) for _ in range(draw.choice([0, 0, 1, 2]))]
        removed = [f"r{draw.randrange(len(edges))}"] if draw.random() < 0.3 else []
        fields |= {
            "semiring": {"name": name, "k": 3} if name == "top_k" else name, "pattern": pattern.text, "via": via,
            "undirected": undirected, "mode": mode, "what_if": {"remove": [{"element_id": id} for id in removed]},
        }  # fmt: skip
        walks = [
            walk
            for walk in listed_walks(edges, pattern, undirected, mode)
            if all(set(some) & set(walk.nodes) for some in via) and not set(removed) & set(walk.ids)
        ]
        one, other = draw.choice(walks).ends if walks else (0, 1)
        for ends in ({"source": one, "target": other}, {"source": one}, {"target": other}, {}):
            by_ends = {}
            for walk in walks:
                if walk.ends == (ends.get("source", walk.ends[0]), ends.get("target", walk.ends[1])):
                    by_ends.setdefault(walk.ends, []).append(walk)
            has_paths, is_pair = name not in ("counting", "posbool"), len(ends) == 2
            answer = semipath.provenance(graph, **fields, **ends, paths=has_paths, critical=is_pair)
            rows = {(row["source"]["id"], row["target"]["id"]): row for row in answer.results}
            right = {pair: expected(name, own, value) for pair, own in by_ends.items()}
            assert {pair: row["value"] for pair, row in rows.items()} == right, (seed, fields, ends)
            for pair, row in rows.items() if has_paths else ():
                known = {
                    (walk.nodes, walk.ids): SEMIRINGS[name][0](walk.values(value)) for walk in by_ends[pair]
                }
                for path in row["paths"]:
                    ids = tuple(step["element_id"] for step in path["relationships"])
                    assert known[tuple(node["id"] for node in path["nodes"]), ids] == path["value"]
                values = [path["value"] for path in row["paths"]]
                assert values == (row["value"] if name == "top_k" else [row["value"]])
            if is_pair and by_ends:
                [own] = by_ends.values()
                ids = {id for walk in own for id in walk.ids}
                without = {
                    id: expected(name, [walk for walk in own if id not in walk.ids], value) for id in ids
                }
                changed = {id: other for id, other in without.items() if other != right[one, ends["target"]]}
                assert {entry["element_id"]: entry["value"] for entry in answer.critical} == changed


LINES = [
    ("s", "R", "a", {"line": "red", "w": 2}), ("a", "R", "b", {"line": "blue", "w": 1}),
    ("b", "R", "a", {"line": "blue", "w": 1}), ("a", "R", "t", {"line": "green", "w": 3}),
    ("b", "R", "t", {"line": "blue", "w": 4}), ("s", "R", "t", {"line": "grey", "w": 30}),
]  # fmt: skip
ENDS = {"source": "s", "target": "t"}
NO_GREEN_AFTER_RED = ". .[not (prev.line = 'red' and line = 'green')]*"


@pytest.mark.parametrize(
    "algorithm", ["auto", "mohri", "node_elimination", "floyd_warshall", "index", "datalog"]
)
def test_every_algorithm_obeys_prev_and_via(algorithm):
    graph, asked = graph_of(LINES), ENDS | {"weight": "w", "algorithm": algorithm}
    assert semipath.provenance(graph, **asked, pattern=NO_GREEN_AFTER_RED).value == 7
    assert semipath.provenance(graph, **asked, via=["b"], pattern=".* .[line = 'green']").value == 7
    changing = asked | {"weight": "w + case when line <> prev.line then 20 else 0 end"}
    assert semipath.provenance(graph, **changing).value == 25


def test_a_cycle_is_named_by_the_graphs_own_steps():
    graph = graph_of(LINES)
    for fields in ({"via": ["b"]}, {"pattern": NO_GREEN_AFTER_RED}, {"weight": "coalesce(prev.w, 1)"}):
        answer = semipath.provenance(graph, **ENDS, semiring="counting", **fields)
        assert answer.value == inf
        assert re.search(r"\(element ids (r1, r2|r2, r1)\)", answer.warnings[0])
    assert semipath.provenance(graph, **ENDS, semiring="counting", pattern=". .[w > prev.w]*").value == 2


def test_a_circuit_is_evaluated_on_the_walks_that_prev_and_via_leave():
    answer = semipath.provenance(
        graph_of(LINES), **ENDS, semiring="language", via=["b"], weight="prev.line", default_weight="none"
    )
    assert answer.evaluate("tropical", "w") == 7
    with pytest.raises(semipath.InvalidRequest, match="cannot read `prev`"):
        answer.evaluate("tropical", "w + prev.w")


def test_what_fails_is_an_error_only_on_a_matching_walk():
    graph, pattern = graph_of(LINES), ". .[1 / (w - prev.w) >= 0 or true]* .[6 / (w - prev.w) < 99]"
    with pytest.raises(InvalidValue, match=r"r[12].*zero"):
        semipath.provenance(graph, source="s", target="a", pattern=pattern)
    assert semipath.provenance(graph, **ENDS, pattern=". .[6 / (w - prev.w) < 99]{1,2}").value == 2
    with pytest.raises(InvalidValue, match=r"r1.*w - coalesce\(prev.w, 0\) = -1"):
        semipath.provenance(graph, **ENDS, weight="w - coalesce(prev.w, 0)")
    assert semipath.provenance(graph, **ENDS, pattern=".{1,2}", weight="w - coalesce(prev.w, 0)").value == 3
    with pytest.raises(semipath.InvalidRequest, match=r"what_if.*`prev`"):
        semipath.provenance(graph, **ENDS, what_if={"remove": [{"step": ".[prev.w is null]"}]})


def value_under(limits, graph, **fields):
    with Control(limits=Limits(**limits)) as control:
        return answer_request(graph, ProvenanceRequest(**ENDS, **fields), control).value


def hub(size, value=lambda at: at):
    return graph_of(
        [(*ends, {"at": value(at)}) for at in range(size) for ends in (("s", "T", "h"), ("h", "T", "t"))]
    )


@pytest.mark.parametrize("value", [float, "{:05}".format, lambda at: 2**62 + at, lambda at: at + at % 2 / 2])
def test_one_comparison_at_a_hub_is_linear(value):
    graph, limits = hub(3000, value), {"judged_pairs": 3000, "unfolded_arcs": 15000}
    for condition, count in (("at > prev.at", 3000 * 2999 // 2), ("prev.at >= at", 3000 * 3001 // 2)):
        fields = {"pattern": f". .[{condition}]", "semiring": "counting"}
        assert value_under(limits, graph, **fields) == count


@pytest.mark.parametrize(
    ("limit", "fields", "words"),
    [
        ("JUDGED_PAIRS", {"pattern": ". .[at % 7 = prev.at % 5]"}, "Bound the steps"),
        ("UNFOLDED_ARCS", {"weight": "abs(at - coalesce(prev.at, 0))"}, "Bound the steps"),
        ("UNFOLDED_ARCS", {"pattern": "T T", "via": ["h"] * 10}, "fewer nodes in `via`"),
    ],
)
def test_too_much_is_refused_with_the_way_out(limit, fields, words):
    with pytest.raises(semipath.LimitExceeded, match=f"{words}.*SEMIPATH_MAX_{limit}"):
        value_under({limit.lower(): 150}, hub(100), **fields)


def test_a_probability_obeys_prev_and_via():
    for seed in range(25):
        draw = random.Random(seed)
        edges, pattern = random_edges(draw)[:7], draw.choice(PATTERNS if seed % 3 else WITHOUT_PREV)
        via = draw.sample(range(5), seed % 2 + (not seed % 3))
        walks = [walk for walk in listed_walks(edges, pattern) if set(via) <= set(walk.nodes)]
        source, target = draw.choice(walks).ends if walks else (0, 1)
        needs = {frozenset(walk.ids) for walk in walks if walk.ends == (source, target)}
        worlds = [{f"r{edge}" for edge in range(7) if bits >> edge & 1} for bits in range(128)]
        answer = semipath.probability(
            graph_of(edges, range(5)),
            source=source,
            target=target,
            pattern=pattern.text,
            via=via,
            probability=0.5,
        )
        assert answer.probability == pytest.approx(
            sum(any(ids <= world for ids in needs) for world in worlds) / 128
        )


def test_a_match_reads_prev_and_keeps_its_barred_empty_walks():
    graph = graph_of(LINES, {"s": {"ok": True}, "a": {"ok": False}})
    asked = {"semiring": "counting", "mode": "walk"}
    rising = "({id: 's'})-[r WHERE prev IS NULL OR r.w > prev.w]->+({id: 't'})"
    assert semipath.provenance(graph, match=rising, **asked).value == 2
    assert semipath.provenance(graph, match=rising, via=["a"], **asked).value == 1
    # Only s passes the test of the last node, which a walk of no steps must pass too.
    some = (
        "(x WHERE x.id IN ['s', 'a'])-[r WHERE prev IS NULL OR r.w >= prev.w]->{0,1}(y WHERE y.ok)-->{0,1}(z)"
    )
    plain = some.replace(" WHERE prev IS NULL OR r.w >= prev.w", "")
    rows = [
        semipath.provenance(graph, match=text, via=via, **asked).results
        for text, via in ((plain, []), (some, []), (plain, [["s", "a"]]))
    ]
    assert rows[0] == rows[1] == rows[2] and [row["target"]["id"] for row in rows[0]] == ["s", "a", "t"]


def test_rising_walks_are_trails_and_are_counted_without_a_listing():
    graph = graph_of([(at % 2, "T", 1 - at % 2, {"at": at}) for at in range(81)])
    rising = "({id: 0})-[t WHERE prev IS NULL OR t.at > prev.at]->+({id: 1})"
    ending_at = [1, 0]
    for at in range(81):
        ending_at[1 - at % 2] += ending_at[at % 2]
    assert semipath.provenance(graph, match=rising, semiring="counting", timeout=60).value == ending_at[1]
    loops = graph_of([(0, "T", 0, {"at": 1}), (0, "T", 0, {"at": 2}), (0, "T", 0, {})])
    for pattern, count in (
        (". .[at >= prev.at]", 1),
        (". . .[at > prev.at]", 1),
        (".[prev.at is null or at > prev.at]{2}", 3),
    ):
        assert (
            semipath.provenance(
                loops, source=0, target=0, pattern=pattern, semiring="counting", mode="trail"
            ).value
            == count
        )


def test_a_negative_cycle_is_named():
    edges = [("s", "R", "a", 2), ("a", "R", "b", 0.1), ("b", "R", "a", -0.1), ("a", "R", "t", -5)]
    answer = semipath.provenance(
        graph_of(edges), **ENDS, semiring="shortest", weight="w", paths=True, within=-3
    )
    assert (answer.value, answer.warnings, answer.results[0]["paths"][0]["value"]) == (-3, [], -3)
    for loss in (-0.2, -(2**60)):
        graph = graph_of([*edges, ("b", "R", "a", loss)])
        answer = semipath.provenance(graph, **ENDS, semiring="shortest", weight="w")
        assert (answer.value, answer.to_json()["value"]) == (-inf, "-Infinity")
        assert re.search(r"cycle .*r4.* less than nothing", answer.warnings[0])


@pytest.mark.parametrize("second", [1, 0.25, 1 / 3, 2**30, 2**38, 2**60])
def test_a_later_cost_never_outweighs_an_earlier_one(second):
    chain = [(step, "R", step + 1, {"a": 0, "b": second}) for step in range(40)]
    graph = graph_of([*chain, (0, "R", 40, {"a": 1, "b": 0})])
    asked = {"source": 0, "target": 40, "semiring": "lexicographic", "weight": ["a", "b"]}
    answer = semipath.provenance(graph, **asked, paths=True, within=[0, "Infinity"])
    assert answer.value == [0, pytest.approx(reduce(lambda a, b: a + b, [second] * 40))]
    assert len(answer.results[0]["paths"][0]["relationships"]) == 40
    assert semipath.provenance(graph, **asked, within=[0, second]).results == []
    dearer = {"set": [{"element_id": "r0", "value": [1, 2.5]}]}
    assert semipath.provenance(graph, **asked, what_if=dearer).value == [1, 0]


@pytest.mark.parametrize("name", ["shortest", "lexicographic"])
def test_a_registered_semiring_takes_the_place_of_a_new_one(name, own_registry):
    semipath.register_semiring(name, zero=0, one=1, plus=max, times=lambda a, b: a * b)
    assert semipath.provenance(graph_of(LINES), **ENDS, pattern=".{2}", weight="w", semiring=name).value == 6


@pytest.mark.parametrize("name", ["tropical", "lexicographic", "shortest"])
def test_all_ties_and_within_under_prev(name):
    graph = hub(4)
    fields = {"pattern": ". .[at > prev.at]", "semiring": name, "weight": "coalesce(at - prev.at, 0)"}
    [row] = semipath.provenance(graph, **ENDS, **fields, paths="all", within=1, via=["h"]).results
    ids = sorted([step["element_id"] for step in path["relationships"]] for path in row["paths"])
    assert ids == [["r0", "r3"], ["r2", "r5"], ["r4", "r7"]]
    assert semipath.provenance(graph, **ENDS, **fields, within=0.5).results == []
