"""What the page is for, in a browser: goals, the subgraph, removals, empty answers, and never misleading."""

import csv
import io
import re
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe

from semipath.formats import sample_access, sample_payments
from semipath.graph.source import MemoryGraph
from tests.service.explorer.driving import named
from tests.support.graphs import graph_of
from tests.support.service_fixtures import running_service

REACH, _, _, REMOVE, WHY_NOT = sample_access.READY_QUESTIONS.values()
OWNERS, *_, CHANCE = sample_payments.READY_QUESTIONS.values()
ATTACKS = {name: REACH[name] for name in ("match", "parameters")}

# For each arrow, the boxes that its line passes behind.
_CROSSED = """() => [...document.querySelectorAll("#diagram .shaft")].flatMap(line => {
    const points = Array.from({length: 200}, (_, at) => line.getPointAtLength(at * line.getTotalLength() / 199));
    return [...document.querySelectorAll("#diagram .box rect")].filter(rect => {
        const {x, y, width, height} = rect.getBBox();
        return points.some(p => p.x > x + 1 && p.x < x + width - 1 && p.y > y + 1 && p.y < y + height - 1);
    }).map(rect => rect.parentNode.textContent);
})"""


@pytest.fixture(scope="module")
def directory():
    with running_service(MemoryGraph(sample_access.sample_access())) as client:
        yield client


@pytest.fixture(scope="module")
def payments():
    with running_service(MemoryGraph(sample_payments.sample_payments())) as client:
        yield client


def is_in_view(explorer, selector):
    box = explorer.page.locator(selector).bounding_box()
    return box["y"] >= 0 and box["y"] + box["height"] <= explorer.page.viewport_size["height"]


def test_from_who_can_reach_this_to_the_best_removals(explorer, directory):
    def values(**fields):
        answer = directory.post("/provenance", json=ATTACKS | fields).json()
        return [str(row["value"]) for row in answer["results"]]

    assert explorer.open(directory).texts("#ready button") == list(sample_access.READY_QUESTIONS)
    explorer.open(directory, **ATTACKS).choose("What to find", "Who can reach this (tropical)")
    assert explorer.value == "15 nodes" and "Fewest steps" in explorer.text("#headline")
    assert [value for _, value in explorer.rows()] == values(per="source", order="ascending")
    with explorer.page.expect_download() as saving:
        explorer.press("Save as CSV")
    saved = csv.DictReader(io.StringIO(Path(saving.value.path()).read_text("utf-8")))
    assert [[row["node.name"], row["value"]] for row in saved] == explorer.rows()

    explorer.choose("What to find", "What exposes the most (sources)")
    expected = values(per="relationship", measure="sources", order="descending")
    assert [value for _, value in explorer.rows()] == expected[:25]
    drawn = explorer.page.locator("#diagram .arrow.carries").evaluate_all(
        "all => all.map(each => [+each.lastChild.textContent, getComputedStyle(each.children[2]).strokeWidth])"
    )
    assert [value for value, _ in drawn] == list(map(int, expected))
    assert all(float(width[:-2]) == pytest.approx(1 + 7 * value / 11, abs=0.01) for value, width in drawn)
    assert explorer.page.evaluate(_CROSSED) == []

    assert explorer.choose("What to find", "Choke points (cut_off)").rows()[1] == ["Engineering", "6"]
    assert "Engineering" in explorer.texts("#diagram .box.carries title")

    explorer.choose("What to find", "What to remove (cut)").enter("Cost of each", "effort").enter(
        "Budget", "2"
    )
    assert (
        explorer.question == REMOVE
        and explorer.value == "2 relationships"
        and len(explorer.arrows(".cut")) == 2
    )
    assert "11 starts" in explorer.text("#cut-summary")
    results = Axe().run(explorer.page)
    assert results.violations_count == 0, results.generate_report()
    assert len(explorer.press("Try the answer without these").rows()) == 15 - 11
    assert explorer.text("#change") == "Without the changes, 15 nodes" and explorer.count("#closed li") == 2

    explorer.press("Reopen all").enter("Cost of each", "").choose("Remove", "nodes")
    removed = explorer.texts("#cut-list li")
    assert sorted(explorer.texts("#diagram .box.cut title")) == sorted(removed) and len(removed) == 2
    assert len(explorer.press("Try the answer without these").rows()) == 4
    assert explorer.texts("#closed li > span") == [f"Node {name}" for name in removed]


def test_an_empty_answer_says_why_and_offers_the_way_out(explorer, directory):
    explorer.open(directory, **WHY_NOT | {"why_not": None})
    assert explorer.arrows(".fails") == ["Close CRM-1 → finance-1, HAS_SESSION fails r.active"]
    assert explorer.texts("#why-not .fault") == ["Fails r.active"]

    explorer.open(directory, source=named("SQL-1"), target=named("dba-1"))
    assert "in the other direction" in explorer.text("#why-not")
    assert explorer.press("Ask the other way round").value == 2
    assert explorer.text("#headline h2") == "Fewest steps"
    assert explorer.choose("Weight", "effort").text("#headline h2") == "The least cost, by effort"
    assert explorer.press("Close dba-1").texts("#why-not .fault") == ["Closed"]
    assert explorer.press("Reopen what is closed").value == 12


def test_no_option_acts_unseen(explorer, payments):
    explorer.open(payments, **OWNERS).field("Pick nodes").check()
    explorer.settled().pick("From", "Cedar Partners").pick("To", "Harbour Freight")
    assert "filter" in explorer.text("#headline") and "value >= 0.1" in explorer.text("#in-force")
    assert "“Keep rows where”" in explorer.text("#why-not") and "2 in force" in explorer.text("#more")
    assert explorer.press("Show every row").value == pytest.approx(0.0953, abs=1e-4)

    explorer.open(payments, **OWNERS).press("Show what carries")
    assert f"{41 - len(explorer.arrows())} more listed relationship" in explorer.text("#extent")

    match = "(:Account {name: 'Alder Trading 1'})-[:PAID]->{1,8}(:Account {name: 'Slate Metals 1'})"
    count, address = explorer.open(payments, match=match, semiring="counting").value, explorer.question
    explorer.field("Find what to remove").check()
    assert explorer.settled().value == count and "No choice is cheaper" in explorer.text("#cut-summary")
    explorer.field("Find what to remove").uncheck()
    assert explorer.settled().value == count and explorer.question == address

    explorer.open(payments, **CHANCE)
    assert explorer.page.evaluate(_CROSSED) == [] and "only what matters most" in explorer.text("#extent")


def test_namesakes_parallel_payments_and_amounts_can_be_told_apart(explorer, serve):
    nodes = {key: {"name": "Savings"} for key in (70123, 70456)} | {"s": {"name": "Shop"}}
    paid = [(70123, 3851891.85, "2024-01-05"), (70123, 20.5, "2024-02-06"), (70456, 7455174.9, "2024-03-07")]
    edges = [("s", "PAID", payee, {"amount": amount, "day": day}) for payee, amount, day in paid]
    fields = {"match": "({name: 'Shop'})-->()", "semiring": "widest", "weight": "amount", "cut": True}
    explorer.open(service := serve(graph_of(edges, nodes)), **fields)
    assert explorer.rows() == [["Savings (70456)", "7455174.90"], ["Savings (70123)", "3851891.85"]]
    assert explorer.texts("#cut-list small") == [f" amount {amount}, day {day}" for _, amount, day in paid]

    explorer.open(service, source="s").field("To").fill("70")
    explorer.field("To").press("Enter")
    explorer.page.get_by_role("option", name="70456").wait_for()
    explorer.field("To").press("Enter")
    explorer.page.get_by_role("option", name="70456").wait_for()
    assert explorer.texts("#target-options small") == ["70123", "70456"] and "target" not in explorer.question
    explorer.page.get_by_role("option", name="70456").click()
    assert explorer.settled().field("To").input_value() == "Savings (70456)"


def test_each_problem_has_the_forms_words_and_a_control_that_mends_it(explorer, town):
    def problem_and_mend(words, button):
        text = explorer.settled().text("#problem")
        assert words in text and not re.search(r"[`{^]|n\d+|element id", text)
        return explorer.press(button).page.evaluate("document.activeElement.id")

    explorer.open(town, source="a", target="d").field("To").fill("Dokc")
    explorer.field("To").press("Enter")
    explorer.page.locator("#problem").wait_for()
    assert problem_and_mend("like “Dokc”", "Change “To”") == "target"
    explorer.open(town, source={"element_id": "n99"}, target="d")
    assert problem_and_mend("“From” is no longer in the graph", "Change “From”") == "source"
    explorer.pick("From", "Abbey").enter("Pattern", "BUS[time < $most]+")
    assert problem_and_mend("$most", "Fill in $most") == "query-parameter-0"
    explorer.enter("Pattern", "BUS[time < 50 WALK")
    assert problem_and_mend("column 15", "Change “Pattern”") == "pattern"
    assert explorer.field("Pattern").evaluate("field => field.selectionStart") == 14
    explorer.open(town, source="a", target="d", weight="toll")
    assert problem_and_mend("“Value where missing”", "Change “Value where missing”") == "default_weight"
    explorer.open(town, source="a", target="d", timeout=1e-9)
    problem_and_mend("no answer within", "Wait up to 30 seconds")
    assert explorer.value == 1

    explorer.enter("Pattern", "BUS+").choose("Weight", "time").field("Pattern").fill("METRO")
    explorer.page.go_back()
    assert explorer.settled().value == 2 and explorer.field("Pattern").input_value() == "BUS+"


def test_a_closure_keeps_my_place_and_a_new_question_shows_its_headline(explorer, serve):
    leaves = [("hub", "R", f"n{number:02}", number) for number in range(60)]
    service = serve(graph_of([*leaves, ("hub", "Q", "n45", 45.5)]))
    explorer.open(service, source="hub", pattern="R|Q", weight="w").press("Next").press("n45")
    explorer.page.locator("#steps button").scroll_into_view_if_needed()
    top = explorer.page.locator("#rows").bounding_box()["y"]
    explorer.page.locator("#steps button").click()
    assert explorer.settled().rows()[0] == ["n25", "25.0"]
    assert explorer.texts("#rows .chosen td") == ["n45", "45.5was 45.0"]
    assert explorer.page.locator("#rows").bounding_box()["y"] == pytest.approx(top, abs=25)
    assert not is_in_view(explorer, "#value") and is_in_view(explorer.enter("Pattern", "R"), "#value")
    assert explorer.rows()[0] == ["n00", "0"]

    explorer.page.set_viewport_size({"width": 390, "height": 700})
    explorer.field("Pattern").fill("Q")
    assert is_in_view(explorer.press("Ask"), "#value")
    assert explorer.page.evaluate("document.documentElement.scrollWidth") == 390
