import pickle
from dataclasses import replace
from datetime import UTC, date, datetime

import numpy as np
import pytest

from semipath.graph.column import Column
from semipath.graph.digest import digest
from semipath.graph.node_indexes import key_index, key_text
from semipath.graph.overlay import Commit, LooseEndError, committed, merged, with_relationships
from semipath.graph.snapshot import Snapshot
from tests.support.commits import ChangingGraph, contents

KEYS = [None, 1, 1.0, "1", 2, 2.5, "é", "", 3, 4]
READS = [
    (None, ["w", "odd"], ["id", "size"], ["Red", "Blue"], True),
    (frozenset("AC"), ["odd"], [], ["Red"], False),
]


def history(seed):
    graph = ChangingGraph(seed, keys=KEYS)
    snapshot = graph.fresh()
    for _ in range(12):
        snapshot = committed(snapshot, graph.commit())
        yield snapshot, graph.fresh()
        if graph.random.random() < 0.1:
            snapshot = merged(snapshot)


def digests(snapshot):
    return [digest(snapshot, *reads) for reads in READS]


@pytest.mark.parametrize("seed", range(15))
def test_an_overlay_is_the_graph_built_afresh_whatever_is_committed_later(seed):
    for overlay, fresh in list(history(seed)):
        assert contents(merged(overlay)) == contents(fresh)
        assert digests(overlay) == digests(fresh)
        topology, live = overlay.topology, overlay.topology.nodes().tolist()
        numbers = topology.node_ids.numbers[live].tolist()
        assert topology.nodes_in_order == (numbers == fresh.topology.node_ids.numbers.tolist())
        rows = dict(zip(numbers, live, strict=True))
        assert [topology.node_ids.find(f"n{number}") for number in range(20)] == list(
            map(rows.get, range(20))
        )
        assert topology.node_ids.rows_of(np.arange(20)).tolist() == [rows.get(n, -1) for n in range(20)]
        keys = [overlay.keys.value(node) for node in range(topology.node_count)]
        assert repr(keys) == repr(overlay.keys.to_list())
        wanted = [
            [n for n in live if keys[n] is not None and key_text(keys[n]) == key_text(k)] for k in KEYS[1:]
        ]
        assert [key_index(overlay).nodes_with(key) for key in KEYS[1:]] == wanted
        first, several = key_index(overlay).look_up(KEYS[1:])
        assert first.tolist() == [nodes[0] if nodes else -1 for nodes in wanted]
        assert several == {place: nodes for place, nodes in enumerate(wanted) if len(nodes) > 1}


@pytest.mark.parametrize("seed", range(5))
def test_digests_differ_exactly_when_the_graphs_do(seed):
    states = {(repr(contents(fresh)), digests(overlay)[0]) for overlay, fresh in history(seed)}
    assert len(states) == len({graph for graph, _ in states}) == len({found for _, found in states}) > 5


@pytest.fixture
def small():
    ones = {name: Column.from_values([1, 2]) for name in ("w", "unread")}
    sizes = {name: Column.from_values([1, 2, 3]) for name in ("size", "unread")}
    labels = {"Red": np.array([True, False, False])}
    return Snapshot.build(Column.from_values([*"abc"]), [0, 1], [1, 2], [0, 1], "AB", ones, sizes, labels)


@pytest.mark.parametrize(
    ("commit", "matters"),
    [
        (Commit(edge_properties={"w": {0: 1.0}}), True),
        (Commit(edge_properties={"w": {0: None}}), True),
        (Commit(node_properties={"size": {0: 2, 1: 1}}), True),
        (Commit(labels={"Red": {0: False, 1: True}}), True),
        (Commit(created_edges={0: (1, 0, "A")}, edge_properties={"w": {0: 1}}), True),
        (Commit(deleted_edges=[0]), True),
        (Commit(created_edges={0: (0, 1, "A")}, edge_properties={"w": {0: 1}}), False),
        (Commit(edge_properties={"w": {1: 7}, "unread": {0: 7}}), False),
        (Commit(node_properties={"unread": {0: 7}}, labels={"Blue": {0: True}}), False),
        (Commit(created_nodes=[3], created_edges={2: (0, 3, "New")}, deleted_edges=[1]), False),
    ],
)
def test_a_digest_changes_with_what_is_read_and_with_nothing_else(small, commit, matters):
    reads = frozenset("A"), ["w"], ["size"], ["Red"]
    assert (digest(committed(small, commit), *reads) != digest(small, *reads)) == matters


def test_each_kind_of_value_has_a_digest_of_its_own(small):
    values = [None, 0, 0.0, False, "0", "", [0], [0.0], [], b"0", date(1970, 1, 1), date(1970, 1, 2)]
    values += [datetime(1970, 1, 1), datetime(1970, 1, 1, tzinfo=UTC), {"months": 0}, float("nan")]
    values += [
        {"a": 1, "b": 2},
        {"a": 2, "b": 1},
        datetime(1970, 1, 1, 0, 0, 1),
        datetime(1970, 1, 1, microsecond=1),
    ]
    overlays = [committed(small, Commit(edge_properties={"w": {0: value}})) for value in values]
    found = [digest(overlay, None, ["w"]) for overlay in overlays]
    assert len(set(found)) == len(values)
    assert found == [digest(merged(overlay), None, ["w"]) for overlay in overlays]


def test_a_set_keeps_the_topology_and_a_create_copies_nothing(small):
    after_set = committed(small, Commit(edge_properties={"w": {0: 9}}))
    assert merged(after_set).topology is after_set.topology is small.topology
    grown = committed(after_set, Commit(created_edges={2: (2, 0, "A")}))
    assert grown.topology.base is small.topology
    assert np.shares_memory(grown.topology.tail, small.topology.tail)
    assert grown.edge_column("w").layers()[0] is small.edge_column("w")
    assert grown.keys is small.keys


def test_a_branch_and_a_commit_leave_each_other_alone(small):
    branch = with_relationships(small, [2, 2], [0, 1], ["New", "A"], [{"w": 7}, {"other": "x"}])
    later = committed(small, Commit(created_edges={2: (0, 0, "B")}))
    assert (branch.topology.tail.tolist(), later.topology.tail.tolist()) == ([0, 1, 2, 2], [0, 1, 0])
    assert merged(branch).edge_column("w").to_list() == [1, 2, 7, None]
    assert contents(merged(branch))["types"] == ["A", "B", "New", "A"]
    del branch
    again = committed(small, Commit(created_edges={2: (1, 1, "B")}))
    assert np.shares_memory(again.topology.tail, small.topology.tail)


def test_a_relationship_needs_both_its_ends(small):
    with pytest.raises(LooseEndError):
        committed(small, Commit(created_edges={2: (0, 9, "A")}))


def test_an_overlay_goes_to_another_process_without_what_was_derived(small):
    overlay = committed(small, Commit(created_nodes=[3], node_properties={"id": {3: "d"}}))
    wanted = digests(overlay), key_index(overlay).nodes_with("d")
    copy = replace(pickle.loads(pickle.dumps(overlay)))
    assert (digests(copy), key_index(copy).nodes_with("d")) == wanted
