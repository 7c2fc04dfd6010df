"""The form, the answer and the address, in a browser."""

import re
from itertools import accumulate
from pathlib import Path

import pytest

from semipath.formats.sample_city import FIRST_REQUEST
from tests.service.explorer.driving import named
from tests.support.graphs import graph_of

ACROSS = {"source": named("Abbey"), "target": named("Dock"), "weight": "time"}
THREE_BEST = {"semiring": {"name": "top_k", "k": 3}}


def test_the_sample_city_opens_on_its_ranked_walks(explorer, city_service):
    expected = city_service.post("/provenance", json=FIRST_REQUEST).json()
    walks = expected["results"][0]["paths"]
    explorer.open(city_service)

    assert explorer.value == expected["value"]
    assert explorer.texts("#walks strong") == [str(cost) for cost in expected["value"]]
    assert explorer.text("#plan") == "{algorithm} {reason}".format(**expected["plan"]).replace("`", "")
    assert explorer.count("#automaton .state") == expected["plan"]["automaton_states"]
    assert explorer.count("#overlay .walk") == 3
    for rank, walk in enumerate(walks):
        explorer.page.locator("#walks button").nth(rank).click()
        running = [str(total) for total in accumulate(step["value"] for step in walk["relationships"])]
        assert explorer.settled().texts("#steps .running") == running
        drawn = set(explorer.texts("#overlay .running"))
        assert running[-1] in drawn and drawn <= set(running) and len(drawn) > len(running) / 2
        lines = explorer.page.locator("#overlay .chosen [data-type]").all()
        assert len({line.get_attribute("stroke") for line in lines}) == len(lines)
        assert {line.get_attribute("data-type") for line in lines} == {
            s["type"] for s in walk["relationships"]
        }


def test_the_question_lives_in_the_address(explorer, town):
    explorer.open(town).pick("From", "ABB").pick("To", "dock").enter("Pattern", "BUS+|WALK")
    explorer.choose("What to find", "top_k").enter("k", "2")
    assert explorer.value == [45, 100]
    assert explorer.question == ACROSS | {"pattern": "BUS+|WALK", "semiring": {"name": "top_k", "k": 2}}

    explorer.page.reload()
    shown = [
        explorer.settled().field(label).input_value() for label in ("From", "To", "Pattern", "k", "Weight")
    ]
    assert shown == ["Abbey", "Dock", "BUS+|WALK", "2", "time"]
    assert explorer.choose("Weight", "fare").value == [0, 2]
    explorer.page.go_back()
    assert explorer.settled().value == [45, 100]
    assert explorer.field("Weight").input_value() == "time"
    assert explorer.press("Swap the ends").value == []
    explorer.field("Ignore directions").check()
    assert explorer.settled().value == [45, 85]


def test_an_address_may_weigh_by_type_and_add_a_relationship(explorer, town):
    added = {"source": "a", "target": "d", "type": "METRO", "properties": {"time": 3}}
    weight = {"by_type": {"METRO": "2 * time"}}
    explorer.open(town, **ACROSS | {"weight": weight}, default_weight=50, what_if={"add": [added]})
    assert explorer.value == 6
    assert explorer.choose("What to find", "top_k").question["weight"] == weight
    explorer.page.go_back()
    explorer.settled().page.locator("#closed button").click()
    assert explorer.settled().value == 50


def test_types_are_offered_and_an_error_is_marked_where_it_is(explorer, town):
    page, pattern = explorer.open(town, **ACROSS).page, explorer.field("Pattern")
    assert sorted(explorer.texts("#pattern-offers button")) == ["BUS", "METRO", "WALK"]
    page.get_by_role("button", name="BUS").click()
    page.keyboard.type("+|wa")
    assert explorer.texts("#pattern-offers button") == ["WALK"]
    page.get_by_role("button", name="WALK").click()
    assert pattern.input_value() == "BUS+|WALK"
    assert explorer.press("Ask").value == 45

    # The service counts the tram as one character, and JavaScript as two.
    explorer.enter("Pattern", "`🚋` BUS ) WALK")
    assert explorer.text("#pattern-mirror mark") == ")"
    assert "column 9" in explorer.text("#pattern-problem")
    assert pattern.get_attribute("aria-invalid") == "true"
    assert explorer.count("#value") == explorer.count("#overlay .walk") == 0

    explorer.enter("Pattern", "METRO+|BUSS")
    page.wait_for_selector("#pattern[aria-invalid=false]")
    assert explorer.value == 30
    assert "'BUS'" in explorer.text(".warning")


def test_each_semiring_gets_its_parameters_and_a_fitting_weight(explorer, town, own_registry):
    explorer.open(town, **ACROSS)
    offered = [semiring["name"] for semiring in town.get("/semirings").json()["semirings"]]
    goals = explorer.texts("#goal option")
    assert all(any(goal.endswith(f"({name})") for goal in goals) for name in offered)

    assert explorer.choose("What to find", "viterbi").value == pytest.approx(0.72)
    assert explorer.choose("What to find", "pareto").choose("Weight 2", "fare").value == [
        [30, 8],
        [45, 2],
        [100, 0],
    ]
    assert explorer.count("#overlay .walk") == 3
    assert explorer.choose("What to find", "posbool").value == "3 terms"
    explorer.page.get_by_role("button", name="2 relationships").last.click()
    assert explorer.settled().count("#overlay .mark") == explorer.count("#terms .rows li") == 2
    explorer.choose("What to find", "subsets").enter("universe", "van, bike")
    assert explorer.question["semiring"] == {"name": "subsets", "universe": ["van", "bike"]}
    assert explorer.value == "[bike, van]"


def test_namesakes_give_the_walks_behind_the_total(explorer, serve):
    nodes = {key: {"name": "Gate"} for key in "abc"} | {"z": {"name": "Zoo"}}
    service = serve(
        graph_of([("a", "R", "z", 9), ("b", "R", "z", 1), ("b", "R", "z", 7), ("c", "R", "z", 4)], nodes)
    )
    explorer.open(service, source=named("Gate"), target="z", weight="w", **THREE_BEST)
    assert explorer.value == [1, 4, 7]
    assert explorer.texts("#walks strong") == ["1", "4", "7"]
    assert explorer.field("To").input_value() == "Zoo"
    assert explorer.choose("What to find", "tropical").texts("#walks strong") == ["1"]


def test_a_refusal_takes_the_old_answer_away_and_a_bad_link_can_be_mended(explorer, town):
    explorer.open(town, **ACROSS).field("To").fill("Atlantis")
    explorer.field("To").press("Enter")
    assert "Atlantis" in explorer.text("#problem")
    assert explorer.settled().count("#value") == explorer.count("#overlay .walk") == 0

    junk = (
        "?source=[[1]]&target={%22where%22:7}&semiring=[]&weight={}&what_if={%22remove%22:[1,{}]}&within=%ff"
    )
    explorer.page.goto(f"{town.base_url}/{junk}")
    assert "not valid" in explorer.settled().text("#problem")
    explorer.pick("From", "Abbey").pick("To", "Dock").choose("What to find", "tropical").press("Reopen")
    assert explorer.choose("Weight", "time").value == 30


def test_a_late_answer_never_replaces_a_newer_one(explorer, town):
    page, held = explorer.open(town, **ACROSS).page, []
    page.route("**/provenance", lambda route: held.append(route), times=1)
    explorer.field("Pattern").fill("WALK")
    with page.expect_request("**/provenance") as first:
        explorer.field("Pattern").press("Enter")
    with page.expect_event("requestfailed", lambda request: request == first.value):
        explorer.enter("Pattern", "BUS+")
    held[0].continue_()
    assert explorer.settled().value == 45

    page.context.set_offline(True)
    assert "cannot be reached" in explorer.press("Ask").text("#problem")
    page.context.set_offline(False)
    assert explorer.press("Try again").value == 45


def test_probability_and_importance(explorer, town):
    explorer.open(town, **ACROSS).field("Probability").check()
    assert explorer.settled().value == pytest.approx(1 - 0.28 * 0.5 * 0.75)
    assert explorer.texts("#important .name")[0] == "Bridge → Dock"
    assert float(explorer.texts("#important strong")[0]) == pytest.approx(0.9 * 0.5 * 0.75, abs=6e-4)
    assert explorer.count("#overlay .mark") == explorer.count("#important li") == 5

    assert explorer.press("Close Bridge → Dock").value == pytest.approx(1 - 0.5 * 0.75)
    assert explorer.text("#change") == "Was 0.895 (−0.27)"
    assert explorer.press("Reopen").enter("Deadline", "50").value == pytest.approx(1 - 0.28 * 0.5, abs=0.02)
    assert list(map(float, explorer.texts("#walks strong")[:2])) == pytest.approx([0.72, 0.5], abs=0.02)
    assert explorer.question["route"] == "probability"

    explorer.field("Paths").check()
    assert explorer.settled().value == 30


def test_nodes_that_fail_are_ranked_with_the_relationships(explorer, town):
    explorer.open(town, **ACROSS).field("Probability").check()
    sure = explorer.settled().value
    assert 0 < explorer.enter("Chance that each node works", "0.5").value <= sure / 4
    assert explorer.question["node_probability"] == 0.5
    assert explorer.texts("#important small")[0].startswith("Node:")
    assert explorer.count("#overlay .mark") == 5 < explorer.count("#important li")


def test_the_manual_s_links_lead_to_answers(explorer, city_service):
    manual = Path(__file__).parents[3].joinpath("docs", "explorer.md").read_text("utf-8")
    fastest, chance = (
        f"{city_service.base_url}{link}" for link in re.findall(r"^/\?.*", manual, re.MULTILINE)
    )
    explorer.page.goto(fastest)
    assert explorer.settled().texts("#steps .name")[-1] == "Opera"
    explorer.page.goto(chance)
    assert explorer.settled().text("#important .name >> nth=0").count("→") == 1
    assert 0.5 < explorer.value < 1


def test_a_mode_keeps_loops_out_and_stays_in_the_address(explorer, city_service):
    request = FIRST_REQUEST | THREE_BEST | {"mode": None}
    explorer.open(city_service, **{name: value for name, value in request.items() if name != "paths"})
    explorer.page.locator("#more").click()
    explorer.choose("Mode", "acyclic")
    assert (
        explorer.value == city_service.post("/provenance", json=request | {"mode": "acyclic"}).json()["value"]
    )
    assert explorer.question["mode"] == "acyclic" and explorer.text("#plan").startswith("deviations")
