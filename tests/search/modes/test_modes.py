"""What modes cost, what they refuse, and how they meet faults, warnings and batches."""

import time
from itertools import pairwise, permutations
from math import inf

import pytest

import semipath
from semipath.control import Control
from semipath.engine import answer_request
from semipath.errors import InvalidRequest, InvalidValue, LimitExceeded, OutOfTime, UnsoundAlgorithm
from semipath.limits import Limits
from semipath.query.request import ProvenanceRequest
from tests.batch.running import batch, rows_of
from tests.support.graphs import graph_of, grid_edges, values_by_pair

SIDING = [("s", "R", "m", 4), ("m", "R", "t", 4), ("m", "R", "x", 1), ("x", "R", "m", 1), ("s", "R", "t", 30)]
ENDS = {"source": "s", "target": "t", "weight": "w"}
TWO_BEST = {"semiring": {"name": "top_k", "k": 2}}


def ask(edges=SIDING, **fields):
    return semipath.provenance(graph_of(edges), **ENDS | fields)


def complete(size):
    return graph_of([(a, "R", b, 1) for a, b in permutations(range(size), 2)])


@pytest.mark.parametrize(
    ("fields", "algorithm"),
    [({}, "dijkstra"), ({"pattern": "R{1,5}"}, "dijkstra"), ({"pattern": "R{3,}"}, "checked"),
     (TWO_BEST, "deviations"), ({"semiring": "counting"}, "listing"),
     ({"semiring": "counting", "what_if": {"remove": [{"element_id": "r3"}]}}, "topological")],
)  # fmt: skip
def test_an_algorithm_for_walks_is_taken_only_where_the_mode_changes_nothing(fields, algorithm):
    answer = ask(**fields, mode="acyclic")
    assert answer.plan["algorithm"] == algorithm
    assert ask(**fields, mode="acyclic", explain=True).plan == answer.plan


@pytest.mark.parametrize("algorithm", ["mohri", "index", "node_elimination", "datalog"])
def test_one_that_is_named_is_refused_where_it_would_count_other_walks(algorithm):
    with pytest.raises(
        UnsoundAlgorithm, match=r"`mode` acyclic leaves some out\. Use deviations, listing or auto"
    ):
        ask(**TWO_BEST, mode="acyclic", algorithm=algorithm)


def test_one_that_is_named_answers_where_it_is_sound():
    assert ask(SIDING[:3], **TWO_BEST, mode="acyclic", algorithm="mohri").value == [8]
    assert ask(**TWO_BEST, mode="acyclic", algorithm="listing").value == [8, 30]
    with pytest.raises(UnsoundAlgorithm, match="needs the `mode` acyclic or simple or trail"):
        ask(algorithm="listing")


def test_paths_are_listed_only_inside_groups_of_cycles():
    edges = [(a, "R", b, 1) for a, b in pairwise(range(46)) for _ in range(2)] + [(7, "R", 7, 1)]
    counts = [
        ask(edges, source=0, target=45, semiring="counting", mode=mode, pattern=pattern).value
        for mode in ("trail", "simple")
        for pattern in (".*", ".{1,50}")
    ]
    assert counts == [2**46, 2**46, 2**45, 2**45]


def test_a_path_may_be_longer_than_the_first_room_for_it():
    ring = [(node, "R", (node + 1) % 5000, 1) for node in range(5000)]
    ends = {"source": 0, "target": 4999, "mode": "acyclic"}
    assert ask(ring, **ends, semiring="counting").value == 1
    [row] = ask(ring, **ends, semiring="longest", paths=True).results
    assert (row["value"], len(row["paths"][0]["nodes"])) == (4999, 5000)


def test_too_many_paths_are_refused_and_each_way_out_works():
    def answer(**fields):
        request = ProvenanceRequest(**{"source": 0, "target": 1, "mode": "acyclic", **fields})
        return answer_request(complete(12), request, Control(limits=Limits(path_steps=2_000_000)))

    with pytest.raises(
        LimitExceeded, match=r"too many paths.*\{1,6\}, ask with `mode` walk.*SEMIPATH_MAX_PATH_STEPS"
    ):
        answer(semiring="counting")
    assert answer(semiring="counting", pattern=".{1,3}").value == 1 + 10 + 90
    with pytest.raises(LimitExceeded, match="give `within`"):
        answer(**TWO_BEST, algorithm="listing")
    assert answer(**TWO_BEST, algorithm="listing", within=2).value == [1, 2]


def test_a_listing_stops_at_the_timeout():
    graph = complete(15)
    semipath.provenance(complete(3), source=0, semiring="counting", mode="trail")
    started = time.monotonic()
    with pytest.raises(OutOfTime):
        semipath.provenance(graph, source=0, semiring="counting", mode="trail", timeout=0.1)
    assert time.monotonic() - started < 5


def test_the_k_best_from_one_source_are_those_of_each_pair():
    costs = iter(range(10**6))
    graph = graph_of(grid_edges(7, lambda: 1 + next(costs) * 37 % 11))
    fields = {"source": 0, "weight": "w", "semiring": {"name": "top_k", "k": 4}, "mode": "acyclic"}
    answer = values_by_pair(semipath.provenance(graph, **fields))
    assert answer == {
        (0, node): semipath.provenance(graph, **fields, target=node).value for node in range(49)
    }


def test_a_faulty_weight_is_an_error_only_where_an_allowed_path_can_use_it():
    edges = [*SIDING[:2], ("m", "R", "x", -1), *SIDING[3:]]
    assert ask(edges, mode="acyclic").value == 8
    with pytest.raises(InvalidValue, match="r2"):
        ask(edges, mode="trail")
    with pytest.raises(InvalidValue, match="r4"):
        ask([*edges[:4], ("s", "R", "t", -1)], mode="acyclic")


def test_an_infinite_value_points_to_mode_and_under_one_blames_no_cycle():
    assert "ask with `mode` trail" in ask(semiring="counting").warnings[0]
    answer = ask([*SIDING, ("s", "R", "t", inf)], semiring="counting", mode="trail")
    assert answer.value == inf
    assert answer.warnings[0].endswith("a relationship of infinite value lies on a matching path.")


def test_a_shown_walk_with_a_loop_warns_unless_a_mode_was_given():
    [warning] = ask(**TWO_BEST, paths=True).warnings
    assert "visits m more than once" in warning and "`mode` acyclic" in warning
    assert not ask(**TWO_BEST).warnings and not ask(**TWO_BEST, paths=True, mode="walk").warnings
    assert not ask(source="m", target="m", pattern=".+", paths=True).warnings


def test_endlessly_many_walks_are_cut_off_and_growing_ones_have_no_largest():
    [row] = ask(semiring="counting", weight=None, paths="all", path_limit=4).results
    assert ([len(path["relationships"]) for path in row["paths"]], row["paths_truncated"]) == (
        [1, 2, 4, 6],
        True,
    )
    answer = ask([*SIDING, ("x", "R", "x", 2)], semiring="counting", paths="all")
    assert (answer.results[0]["paths"], answer.results[0]["paths_truncated"]) == ([], True)
    assert "no path attains" in answer.warnings[-1]


def test_walks_that_tie_but_for_rounding_are_all_given():
    third = 1 / 3
    edges = [
        ("s", "R", "a", third),
        ("a", "R", "t", 0.7 - third),
        ("s", "R", "t", 0.7),
        ("s", "R", "t", 0.7 + 1e-9),
    ]
    assert len(ask(edges, paths="all").results[0]["paths"]) == 2


def test_a_semiring_of_ones_own_keeps_the_order_of_its_steps():
    semipath.register_semiring(
        "spelled", zero=frozenset(), one=frozenset([""]), plus=frozenset.union,
        times=lambda a, b: frozenset(x + y for x in a for y in b), parse=lambda raw: frozenset([raw]),
    )  # fmt: skip
    edges = [(a, "R", b, a + b + " ") for a, _, b, _ in SIDING]
    for ends in ({}, {"source": None}):
        answer = ask(edges, semiring="spelled", mode="trail", **ends)
        assert values_by_pair(answer)["s", "t"] == {"st ", "sm mt ", "sm mx xm mt "}


def test_a_batch_takes_a_mode(tmp_path):
    batch(complete(5), tmp_path / "out", semiring="counting", mode="acyclic")
    counts = {(source == target, int(value)) for source, target, value in rows_of(tmp_path / "out")}
    assert counts == {(True, 1), (False, 1 + 3 + 6 + 6)}


@pytest.mark.parametrize(
    ("fields", "words"),
    [({"mode": "path"}, "`mode`.*'acyclic'"), ({"paths": "every"}, "`paths`.*all"),
     ({"path_limit": 3}, "`path_limit`.*all"), ({"paths": "all", "path_limit": 0}, "`path_limit`")],
)  # fmt: skip
def test_a_bad_field_is_named(fields, words):
    with pytest.raises(InvalidRequest, match=words):
        ask(**fields)


@pytest.mark.parametrize(
    "fields", [{"semiring": "lexicographic", "weight": ["w", "w"]}, TWO_BEST, {"semiring": "counting"}]
)
def test_a_type_that_no_relationship_has_gives_no_path(fields):
    assert not ask(pattern="Q+", mode="trail", paths="all", **fields).results
