"""The map, in a browser: clicks, colours, and graphs of every size."""

import pytest

from semipath import read_graph
from semipath.service.explorer import network
from tests.service.explorer.driving import named
from tests.support.graphs import LARGEST_ID, graph_of, grid_edges, with_ids

ACROSS = {"source": named("Abbey"), "target": named("Dock"), "weight": "time"}


def test_clicking_a_relationship_closes_it_and_shows_the_change(explorer, town):
    abbey, bridge, dock = explorer.open(town, **ACROSS).places(".stop")
    assert abbey.real < bridge.real < dock.real and bridge.imag < abbey.imag, "north is up"
    middle = (bridge + dock) / 2
    assert explorer.tip(middle) == ["METRO", "Bridge → Dock", "20, and 30 so far", "Click to close it"]

    assert explorer.click(middle).value == 45
    assert explorer.text("#change") == "Was 30 (+15)"
    assert explorer.question["what_if"] == {"remove": [{"element_id": "r1"}]}
    assert explorer.places(".closed circle") == pytest.approx([middle], abs=1)
    assert explorer.count("#overlay .former") == 1
    assert explorer.click((2 * abbey + dock) / 3).text("#change") == "Was 30 (+15)"
    assert explorer.press("Close Castle → Dock").value == "∞"

    assert explorer.click(middle).value == 30
    assert "what_if" not in explorer.press("Reopen all").question
    assert explorer.count("#change") == 0
    assert explorer.click(middle).enter("Pattern", "BUS+").text(".warning").startswith("Bridge → Dock is no")


def test_ids_of_nineteen_digits_are_drawn_and_closed(explorer, serve):
    nodes = {name: {"name": name, "x": x, "y": y} for name, x, y in [("A", 0, 0), ("B", 5, 3), ("C", 9, 0)]}
    ids = [LARGEST_ID - 2, LARGEST_ID - 1, LARGEST_ID]
    graph = with_ids(graph_of([("A", "R", "B", 1), ("A", "R", "C", 7), ("B", "R", "C", 2)], nodes), ids, ids)
    a, b, c = explorer.open(serve(graph), source="A", target="C", weight="w").places(".stop")
    assert explorer.click((b + c) / 2).value == 7
    assert explorer.question["what_if"] == {"remove": [{"element_id": f"r{LARGEST_ID}"}]}
    assert explorer.click(a).tip(c)[:3] == ["C", "7", "was 3"]


def test_one_clicked_node_colours_the_others_and_a_second_shows_the_walk(explorer, town):
    abbey, bridge, dock = explorer.open(town, **ACROSS).places(".stop")
    assert explorer.click(abbey).value == "4 nodes"
    assert explorer.texts("#bands td") == ["0", "1", "10", "1", "20", "1", "30", "1"]
    colours = explorer.page.locator("#findings .dot").evaluate_all(
        "dots => dots.map(dot => dot.style.getPropertyValue('--colour'))"
    )
    assert len(set(colours)) == 4
    assert [explorer.colour(place) for place in (bridge, dock)] == [colours[1], colours[3]]

    assert explorer.click((bridge + dock) / 2).text("#change") == "1 node changed in value"
    assert explorer.tip(dock) == ["Dock", "45", "was 30", "Click to end here"]
    assert explorer.click(bridge).value == 10
    assert explorer.field("To").input_value() == "Bridge"
    assert explorer.press("Clear the start").value == "2 nodes"


def test_a_large_map_is_drawn_around_the_question(explorer, serve, monkeypatch):
    monkeypatch.setattr(network, "MOST_NODES", 6000)
    monkeypatch.setattr(network, "NEIGHBOURHOOD", 600)
    side = 80
    places = {node: {"x": node // side, "y": node % side} for node in range(side**2)}
    explorer.open(serve(graph_of(grid_edges(side, lambda: 1), places)))
    assert explorer.value == "6,400 nodes"
    assert "the 601 nodes nearest" in explorer.text("#extent")
    assert sum(map(int, explorer.texts("#bands td")[1::2])) == 601

    explorer.pick("From", "0").pick("To", str(side**2 - 1))
    assert explorer.value == 2 * (side - 1)
    assert (
        explorer.page.locator("#overlay .chosen [data-type]").get_attribute("d").count("L") == explorer.value
    )
    assert explorer.count("#overlay .end") == 2


def test_an_empty_graph_says_what_to_do(explorer, serve):
    assert "semipath load" in explorer.open(serve(graph_of([]))).text("#headline")


def test_all_of_paris_is_drawn_and_is_not_painted_again_while_it_moves(explorer, serve, data):
    service = serve(read_graph(data / "paris" / "edges.csv", nodes=data / "paris" / "nodes.csv"))
    page = explorer.page
    page.clock.install()
    explorer.open(service, source=named("Bastille"), weight="time")
    assert page.locator("#extent").is_hidden()
    counts = [int(text.replace(",", "")) for text in explorer.texts("#bands td")[1::2]]
    assert f"{sum(counts):,} nodes" == explorer.value and sum(counts) > 11_900

    page.evaluate("""() => {
        window.paintings = 0;
        const context = HTMLCanvasElement.prototype.getContext;
        HTMLCanvasElement.prototype.getContext = function (kind) {
            window.paintings++;
            return context.call(this, kind);
        };
    }""")
    page.clock.pause_at(page.evaluate("Date.now()") / 1000 + 600)
    start = explorer.places(".end")[0]
    page.mouse.move(700, 300)
    page.mouse.down()
    for step in range(1, 9):
        page.mouse.move(700 + 10 * step, 300)
        page.clock.run_for(20)
    page.mouse.up()
    assert explorer.places(".end")[0] == pytest.approx(start + 80, abs=1)
    assert page.evaluate("paintings") == 0
    page.clock.run_for(500)
    assert page.evaluate("paintings") == 1
    page.clock.resume()

    explorer.pick("To", "opera")
    request = {"source": named("Bastille"), "target": explorer.question["target"], "weight": "time"}
    assert explorer.value == service.post("/provenance", json=request).json()["value"]
    assert explorer.field("To").input_value().casefold() in ("opéra", "opera")


def test_two_fingers_zoom_and_fit_brings_the_walk_back(explorer, town):
    before = explorer.open(town, **ACROSS).places(".stop")
    fingers = explorer.page.context.new_cdp_session(explorer.page)
    for kind, gap in (("touchStart", 40), ("touchMove", 60), ("touchMove", 80), ("touchEnd", 0)):
        points = [{"id": side + 1, "x": 680 + side * gap, "y": 330} for side in (-1, 1) if gap]
        fingers.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    source, target = explorer.settled().places(".end")
    assert abs(target - source) == pytest.approx(2 * abs(before[-1] - before[0]), rel=0.02)
    assert explorer.press("Fit").places(".stop") == pytest.approx(before, abs=1)


def test_a_match_its_critical_steps_and_a_table_s_row_are_drawn_on_the_map(explorer, town):
    match = "({name: 'Abbey'})-[:METRO|BUS]->+({name: 'Dock'})"
    assert explorer.open(town, match=match, weight="time", critical=True).value == 30
    assert len(explorer.places(".stop")) == 3 and explorer.count("#overlay .halo.critical") == 2
    assert explorer.open(town, source=named("Abbey"), weight="time").count("#overlay .walk") == 0
    explorer.page.locator("#rows").get_by_role("button", name="Castle").click()
    assert explorer.settled().texts("#steps .name") == ["Abbey", "Castle"]
    assert explorer.count("#overlay .walk") == 1


def test_a_second_click_reopens_a_two_way_link_and_the_map_shows_what_carries_an_answer(explorer, serve):
    nodes = {name: {"name": name, "x": x, "y": y} for name, x, y in [("A", 0, 0), ("B", 5, 3), ("C", 9, 0)]}
    roads = [("A", "B", 1), ("B", "C", 2), ("A", "C", 7)]
    graph = graph_of(
        [(*ends[:1], "R", *ends[1:], w) for *way, w in roads for ends in (way, way[::-1])], nodes
    )
    a, b, _ = explorer.open(serve(graph), source="A", target="C", weight="w").places(".stop")
    beside_the_sign = (2 * a + b) / 3
    assert explorer.click(beside_the_sign).value == 7
    assert explorer.click(beside_the_sign).value == 3 and "what_if" not in explorer.question

    assert explorer.press("Show what carries").value == "6 relationships"
    assert (
        explorer.count("#overlay .halo.carries") == 6 and explorer.tip(beside_the_sign)[2] == "Its value is 3"
    )
