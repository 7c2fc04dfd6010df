"""Neo4j Browser in headless Chromium. SEMIPATH_TEST_SCREENSHOT names a file for the picture."""

import os
from itertools import accumulate

import pytest

from semipath.formats.reader import read_snapshot
from semipath.formats.sample_payments import READY_QUESTIONS, sample_payments
from semipath.store.managed.browser import browser_link, drawing_query, paths_query
from tests.cypher.picture import take_picture
from tests.support.service_fixtures import PATIENCE

PATTERN = "WALK? METRO+ (WALK METRO+)? WALK?"
THREE_BEST = {"semiring": {"name": "top_k", "k": 3}, "weight": "time"}


@pytest.fixture(scope="module")
def server(managed_plugin_server):
    return managed_plugin_server


def test_the_link_leads_to_the_three_best_walks_with_running_values(service, load, data, page):
    paris = load(read_snapshot(data / "paris" / "edges.csv", data / "paris" / "nodes.csv"))
    source, target = "176", "115"
    walks = paris.run(
        "CALL semipath.paths($source, $target, $pattern, $options) YIELD path, relationships",
        source=source,
        target=target,
        pattern=PATTERN,
        options=THREE_BEST | {"timeout": PATIENCE},
    )
    running = [total for _, walk in walks for total in accumulate(step["time"] for step in walk)]
    assert len(walks) == 3

    # The comment holds all that an address could mangle.
    page.goto(browser_link(paris, paths_query(source, target, PATTERN, THREE_BEST) + " // é & 100% #1"))
    page.get_by_test_id("password").fill(paris.auth[1])
    page.get_by_test_id("connect").click()
    page.get_by_test_id("frameCommand").filter(has_text=":style").wait_for()
    page.get_by_test_id("editor-Run").click()
    captions = page.locator("g.relationship text")
    captions.first.wait_for(state="attached")

    assert sorted(map(float, captions.all_text_contents())) == sorted(running)
    assert page.get_by_test_id("frameCommand").first.inner_text().endswith("1")
    if picture := os.environ.get("SEMIPATH_TEST_SCREENSHOT"):
        take_picture(page, [[node["id"] for node in walk["path"].nodes] for walk in walks], picture)


def test_a_ready_question_draws_its_owners_by_name(service, load, page):
    payments, question = load(sample_payments()), next(iter(READY_QUESTIONS.values()))
    query = drawing_query(question)
    nodes = {node["name"] for [path] in payments.run(query) for node in path.nodes}
    page.goto(browser_link(payments, query))
    page.get_by_test_id("password").fill(payments.auth[1])
    page.get_by_test_id("connect").click()
    page.get_by_test_id("frameCommand").filter(has_text=":style").wait_for()
    page.get_by_test_id("editor-Run").click()
    page.locator("g.node text").first.wait_for(state="attached")
    assert (
        page.locator("g.node").count() == len(nodes) and page.locator("g.node", has_text="Elm").count() == 1
    )
