"""A graph that is no map, in a browser: its schema, Cypher's patterns, the picture of an answer, and its table."""

import json
from itertools import combinations

import pytest
from axe_playwright_python.sync_playwright import Axe

from semipath.formats.sample_payments import READY_QUESTIONS, sample_payments
from semipath.graph.source import MemoryGraph
from tests.service.explorer.driving import named
from tests.support.graphs import graph_of
from tests.support.service_fixtures import running_service

LONG_KEY = 2**62 + 1
ACROSS = {"source": named("Ash"), "target": named("Elm"), "weight": "fee"}


@pytest.fixture(scope="module")
def bank():
    """From Ash to Elm: 3 by Box and Fir, 7 by Oak and Fir. A nameless account has a key of 63 bits."""
    accounts = {name: {"accountName": name, "labels": ["Account"]} for name in ("Box", "Oak", "Fir")}
    accounts |= {name: {"name": name, "labels": ["Account"]} for name in ("Ash", "Elm")}
    accounts |= {"x": {"accountId": LONG_KEY, "labels": ["Account"]}, "y": {"accountId": LONG_KEY - 1}}
    fees = {("Ash", "Box"): 1, ("Box", "Fir"): 1, ("Ash", "Oak"): 3, ("Oak", "Fir"): 3, ("Fir", "Elm"): 1}
    fees |= {("Elm", "Ash"): 9, ("x", "Ash"): 20, ("y", "Ash"): 30}
    edges = [(payer, "PAID", payee, {"fee": fee}) for (payer, payee), fee in fees.items()]
    nodes = accounts | {"f": {"name": "Firm", "labels": ["Company"]}}
    with running_service(graph_of([*edges, ("f", "HAS", "Ash", {"fee": 0})], nodes)) as client:
        yield client


def test_the_page_opens_on_the_schema_and_a_click_asks_along_a_type(explorer, bank):
    explorer.open(bank)
    assert sorted(explorer.texts("#diagram .box")) == [
        "AccountAccount6 nodes",
        "CompanyCompany1 node",
        "no labelno label1 node",
    ]
    assert explorer.text("#diagram .arrow:has-text('from Account to Account')").endswith("PAID7")
    assert explorer.click_arrow("from Account to Account").field("From").input_value() == "Ash"
    assert explorer.question["pattern"] == "PAID+" and explorer.value == "5 nodes"
    assert explorer.press("Schema").count("#diagram .box") == 3


def test_a_node_is_found_by_any_name_or_key(explorer, bank):
    explorer.open(bank).pick("From", str(LONG_KEY)).pick("To", "oak").choose("Weight", "fee")
    assert explorer.value == 23
    assert explorer.question["target"] == {"where": {"accountName": "Oak"}}


def test_paths_lie_in_layers_and_a_click_closes_a_relationship(explorer, bank):
    boxes = explorer.open(bank, **ACROSS, semiring={"name": "top_k", "k": 2}).boxes()
    along = (boxes["Elm"] - boxes["Ash"]) / abs(boxes["Elm"] - boxes["Ash"])
    ash, box, oak, fir, elm = ((boxes[name] / along).real for name in ("Ash", "Box", "Oak", "Fir", "Elm"))
    assert len(boxes) == 5 and ash < min(box, oak) and max(box, oak) < fir < elm
    assert min(abs(a - b) for a, b in combinations(boxes.values(), 2)) > 35
    assert explorer.arrows(".chosen") == [
        f"Close {ends}, PAID 1" for ends in ("Ash → Box", "Box → Fir", "Fir → Elm")
    ]

    assert explorer.choose("What to find", "tropical").click_arrow("Box → Fir").value == 7
    assert explorer.text("#change") == "Was 3 (+4)"
    assert explorer.arrows(".closed") == ["Reopen Box → Fir, PAID closed"]
    explorer.page.reload()
    assert explorer.settled().click_arrow("Reopen").value == 3


def test_what_is_critical_and_the_cut_are_marked(explorer, bank):
    explorer.open(bank, **ACROSS).field("Mark what is critical").check()
    assert len(explorer.settled().arrows(".critical")) == explorer.count("#critical-list li") == 3
    explorer.field("Find what to remove").check()
    assert explorer.settled().arrows(".cut") == ["Close Fir → Elm, PAID 1 · cut · critical"]
    assert explorer.click_arrow("Fir → Elm").value == "∞"

    explorer.open(bank, source=named("Ash"), target="Fir", cut=True, weight="fee")
    assert len(explorer.arrows(".cut")) == 2 and len(explorer.arrows()) == 4, "each lies on a drawn path"


def test_a_backward_step_points_as_its_relationship_does(explorer, bank):
    explorer.open(bank, source="Fir", target="Box", pattern="^PAID")
    boxes, head = explorer.boxes(), explorer.page.locator("#diagram .head").bounding_box()
    tip = complex(head["x"], head["y"])
    assert explorer.arrows() == ["Close Box → Fir, PAID 1"] and abs(tip - boxes["Fir"]) < abs(
        tip - boxes["Box"]
    )


def test_a_match_is_completed_checked_in_place_and_takes_exact_parameters(explorer, bank):
    page, keys = explorer.open(bank).page, explorer.page.keyboard
    explorer.field("Write Cypher").check()
    explorer.settled().field("MATCH").focus()

    def complete(typed, offered):
        keys.type(typed)
        assert explorer.texts("#match-offers button") == offered
        page.locator("#match-offers button").first.click()

    complete("(a:acc", ["Account"])
    complete(" {accountI", ["accountId"])
    complete(": $id})-[p:P", ["PAID"])
    complete(" WHERE p.fe", ["fee"])
    keys.type(" > 0]->+(b {name: 'Elm'}))")
    page.wait_for_selector("#match[aria-invalid=true]")
    assert explorer.text("#match-mirror mark") == ")" and "column" in explorer.text("#match-problem")
    keys.press("Backspace")
    keys.press("Enter")
    assert "$id" in explorer.settled().text("#problem")

    assert explorer.enter("$id", str(LONG_KEY)).choose("Weight", "fee").value == 23
    assert explorer.question["parameters"] == {"id": LONG_KEY}
    page.reload()
    assert explorer.settled().value == 23 and explorer.field("$id").input_value() == str(LONG_KEY)
    assert f"{{id: {LONG_KEY}}}" in explorer.code("Cypher") and str(LONG_KEY) in explorer.code("curl")


def test_a_computed_weight_a_node_to_pass_and_all_ties(explorer, bank):
    explorer.open(bank, **ACROSS).page.locator("#more").click()
    assert explorer.enter("Computed weight", "fee * $rate").enter("$rate", "2").value == 6
    assert explorer.pick("Via", "Oak").value == 14
    explorer.press("Clear the node to pass").enter("Computed weight", "fee % 2")
    explorer.field("Show every path that ties").check()
    assert explorer.settled().texts("#walks strong") == ["3", "3"] and "parameters" not in explorer.question


def test_one_source_gives_a_table_that_sorts_over_all_its_pages(explorer, serve):
    leaves = {f"n{number:02}": number * 37 % 61 + 1 for number in range(60)}
    service = serve(graph_of([("hub", "R", leaf, cost) for leaf, cost in leaves.items()]))
    by_value = [[leaf, str(cost)] for leaf, cost in sorted(leaves.items(), key=lambda item: item[1])]
    assert explorer.open(service, source="hub", pattern="R", weight="w").rows() == by_value[:25]
    assert explorer.press("Next").press("Next").rows() == by_value[50:]
    assert explorer.press("Sort by value").rows() == by_value[::-1][:25]
    assert explorer.question["order"] == "descending"
    assert explorer.press("Sort by target").rows() == sorted(by_value)[:25]
    assert explorer.press("Sort by target").rows() == sorted(by_value)[::-1][:25]
    assert "n35" not in explorer.boxes()
    assert explorer.press("n35").arrows(".chosen") == [f"Close hub → n35, R {leaves['n35']}"]
    assert explorer.click_arrow("n35").text("#change") == "Without the changes, 60 nodes"
    explorer.page.locator("#diagram .box", has_text="n59").click()
    assert explorer.settled().value == leaves["n59"]


def test_the_keyboard_alone_goes_from_the_schema_to_a_closure(explorer, bank):
    page = explorer.open(bank).page

    def go_to(key, words):
        for _ in range(60):
            if words in (page.evaluate("document.activeElement.getAttribute('aria-label')") or ""):
                return
            page.keyboard.press(key)
        raise AssertionError(f"{key} never reaches {words}")

    go_to("Tab", "Follow PAID from Account to Account")
    page.keyboard.press("Enter")
    assert ["Fir", "2"] in explorer.settled().rows()
    go_to("ArrowRight", "Close Fir → Elm")
    page.keyboard.press("Enter")
    assert explorer.settled().value == "3 nodes"
    page.keyboard.press(" ")
    assert explorer.settled().value == "5 nodes", "the focus stayed on the closed relationship"
    go_to("Tab", "Sort by target")
    page.keyboard.press("Enter")
    assert [name for name, _ in explorer.settled().rows()] == ["Ash", "Box", "Elm", "Fir", "Oak"]


def test_the_ready_questions_give_the_service_s_answers_and_break_no_accessibility_rule(explorer, serve):
    service = serve(MemoryGraph(sample_payments()))
    explorer.open(service)
    assert explorer.texts("#ready button") == list(READY_QUESTIONS) and len(READY_QUESTIONS) == 5
    for number, (title, fields) in enumerate(READY_QUESTIONS.items()):
        request = {name: value for name, value in fields.items() if name != "route"}
        expected = service.post(f"/{fields.get('route', 'provenance')}", json=request).json()
        explorer.press(title)
        assert explorer.question == fields and expected["warnings"] == explorer.texts(".warning") == []
        assert len(explorer.arrows()) >= 4
        if len(expected.get("results", ())) > 1:
            shown = [json.loads(value) for _, value in explorer.rows()]
            assert shown == pytest.approx([row["value"] for row in expected["results"]], rel=1e-5)
        else:
            assert explorer.value == pytest.approx(expected.get("value") or expected["probability"])
        if number < 3:
            explorer.page.emulate_media(color_scheme="dark" if number % 2 else "light")
            results = Axe().run(explorer.page)
            assert results.violations_count == 0, results.generate_report()
        explorer.press("Schema")
