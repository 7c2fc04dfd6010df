"""What feeds the page, with no browser."""

import math
from pathlib import Path

import pytest

from semipath.control import Control
from semipath.language.fields import parse_request
from semipath.query.request import PathRequest
from semipath.service.explorer import network as networks
from semipath.service.explorer import page
from semipath.service.explorer.automaton import describe_automaton
from semipath.service.explorer.names import search
from semipath.service.explorer.opening import opening
from semipath.service.explorer.snippets import public_addresses
from tests.support.graphs import graph_of


def network(graph, **fields):
    return networks.network(graph, parse_request(networks.NetworkRequest, fields), Control())


def test_only_the_page_s_own_files_need_no_key(serve):
    service = serve(graph_of([("a", "R", "b", 1)]), api_key="a-key-for-this-test")
    del service.headers["Authorization"]
    for route in (
        "opening",
        "nodes",
        "network",
        "details",
        "pattern",
        "automaton",
        "reach",
        "rows",
        "snippets",
    ):
        assert service.post(f"/explorer/{route}", json={}).status_code == 401
    front = service.get("/")
    assert "default-src 'none'" in front.headers["Content-Security-Policy"]
    assert service.get("/", headers={"If-None-Match": front.headers["ETag"]}).status_code == 304
    assert Path(page.__file__).with_name("routes.py").exists()
    assert service.get("/explorer/static/..%2Froutes.py").status_code == 404


def test_search_ignores_case_and_accents_and_ranks_beginnings_first():
    names = ["Petit Opéra", "Coopérative", "OPÉRA-Garnier", "Opéra", "Opéra", "Louvre"]
    graph = graph_of([], {key: {"name": name} for key, name in enumerate(names)})
    found = search(graph, "oper", Control())
    assert [(entry["name"], entry["count"]) for entry in found] == [
        ("Opéra", 2),
        ("OPÉRA-Garnier", 1),
        ("Petit Opéra", 1),
        ("Coopérative", 1),
    ]
    selectors = [entry["selector"] for entry in search(graph, "opera", Control())]
    assert selectors[:3] == [{"where": {"name": "Opéra"}}, "3", "4"]
    assert search(graph, "5", Control())[0]["name"] == "Louvre"
    assert search(graph, ".*", Control()) == []


def test_coordinates_are_projected_and_impossible_ones_left_out():
    places = [(60, 10), (0, 11), (45, 12), (0, 0), (91, 10)]
    graph = graph_of([], {key: {"Latitude": lat, "lng": lon} for key, (lat, lon) in enumerate(places)})
    across, up = network(graph)["drawing"]["places"]
    assert across == [10, 11, 12, None, None]
    assert up[0] == pytest.approx(math.degrees(math.log(math.tan(math.radians(45 + 60 / 2)))))


def test_a_drawing_is_sent_again_only_when_the_graph_is_another():
    edges = [("a", "R", "b", 1), ("a", "PROVENANCE", "b", 1)]
    places = {"a": {"x": 0, "y": 0}, "b": {"x": 1, "y": 1}}
    graph = graph_of(edges, places)
    first = network(graph, source="b", target="nowhere")
    assert first["ends"] == [["n1"], []]
    assert first["drawing"]["edge_ids"] == {"prefix": "r", "endings": ["0"]}
    assert network(graph, held=first["version"])["drawing"] is None
    assert network(graph_of(edges, places), held=first["version"])["drawing"] == first["drawing"]


def test_a_neighbourhood_holds_the_nearest_nodes_and_the_relationships_asked_for(monkeypatch):
    monkeypatch.setattr(networks, "MOST_NODES", 50)
    monkeypatch.setattr(networks, "NEIGHBOURHOOD", 6)
    line = graph_of([(n, "R", n + 1, 1) for n in range(99)], {n: {"x": n, "y": 0} for n in range(100)})
    drawing = network(line, source=20, relationships=["r70", "gone"])["drawing"]
    keys = list(map(int, drawing["keys"]))
    assert not drawing["whole"] and sorted(keys) == [18, 19, 20, 21, 22, 69, 70, 71, 72]
    assert drawing["places"][0] == keys
    assert (
        [keys[tail] for tail in drawing["tails"]]
        == list(map(int, drawing["edge_ids"]["endings"]))
        == [18, 19, 20, 21, 69, 70, 71]
    )


def test_moves_of_overlapping_steps_say_which_part_they_take():
    graph = graph_of([("a", "A", "b", 1), ("a", "B", "b", 1), ("b", "C", "a", 1)])
    moves = describe_automaton(graph, PathRequest(pattern="A ^B | . C"), Control())["moves"]
    assert sorted(label["text"] for move in moves if move["from"] == 0 for label in move["labels"]) == [
        "A",
        "any type except A",
    ]
    assert describe_automaton(graph, PathRequest(pattern="A{40}"), Control())["moves"] is None


def test_the_opening_question_uses_no_weight_that_would_be_refused():
    edges = [("hub", "R", leaf, {"time": -1, "distance": 5, "p": 0.5, "open": 2}) for leaf in "abc"]
    proposed = opening(graph_of(edges), Control())
    assert proposed["request"] == {"source": "hub", "weight": "distance", "undirected": False}
    assert proposed["probability"] == "p"


@pytest.mark.parametrize(
    ("uri", "expected"),
    [
        ("bolt://neo4j:7687", ("bolt://localhost:17687", "http://localhost:17474/browser/")),
        ("neo4j://db.example.org", ("neo4j://db.example.org", "http://db.example.org:17474/browser/")),
        ("bolt://[::1]:7687", ("bolt://[::1]:7687", "http://[::1]:17474/browser/")),
    ],
)
def test_browser_is_sought_where_a_person_can_reach_it(uri, expected):
    assert public_addresses(uri, "localhost:17687", "localhost:17474") == expected


def test_search_takes_plain_letters_and_lists_each_node_that_a_part_of_a_key_finds():
    places = {
        "lodz": "Łódź",
        "tromso": "Tromsø",
        "sacre coeur": "Sacré-Cœur",
        "grosse strasse": "Große Straße",
    }
    nodes = {name: {"name": name} for name in places.values()}
    nodes |= {number: {"name": "Savings", "accountId": number} for number in (70123, 70456, 81000)}
    graph = graph_of([], nodes)
    assert {text: search(graph, text, Control())[0]["name"] for text in places} == places
    assert search(graph, "GROẞE", Control())[0]["name"] == "Große Straße"
    found = search(graph, "70", Control())
    assert [(entry["key"], entry["count"], entry["is_likely"]) for entry in found] == [
        ("70123", 1, False),
        ("70456", 1, False),
    ]
    assert [
        entry["is_likely"] for text in ("701", "70456", "sav") for entry in search(graph, text, Control())
    ] == [True] * 3
