"""Keys, keyboards, small screens and hostile names, in a browser."""

import os
import subprocess

from axe_playwright_python.sync_playwright import Axe

from tests.service.explorer.driving import named
from tests.support.graphs import graph_of

ACROSS = {"source": named("Abbey"), "target": named("Dock"), "weight": "time"}


def run_in_shell(command, folder, **variables):
    environment = {"PATH": os.environ["PATH"], **variables}
    return subprocess.run(
        ["bash", "-c", command], cwd=folder, env=environment, capture_output=True, check=True
    )


def test_the_key_is_asked_for_once_and_goes_into_no_link_or_snippet(explorer, serve, tmp_path):
    key, page = "a-key-for-this-test", explorer.page
    page.goto(str(serve(graph_of([("a", "R", "b", 1)]), api_key=key).base_url) + "/?source=a&target=b")
    explorer.field("API key").press("Escape")
    assert explorer.text("#problem") == "This service needs its API key."
    page.get_by_role("button", name="Enter the key").click()
    explorer.field("API key").fill("a wrong one")
    page.keyboard.press("Enter")
    page.get_by_text("refused that key").wait_for()
    explorer.field("API key").fill(key)
    page.keyboard.press("Enter")
    page.locator("#value").wait_for()

    page.reload()
    assert explorer.settled().value == 1
    assert b'"value":1' in run_in_shell(explorer.code("curl"), tmp_path, SEMIPATH_API_KEY=key).stdout
    assert key not in page.content() + " ".join(explorer.requests)


def test_names_stay_text_in_the_page_and_in_its_snippets(explorer, serve, tmp_path, capsys):
    first, second = '<img src="/x" onerror="alert(1)">', "'; $(touch a) `touch b` \"\\ </script>\u202e"
    kind, weight = "<b>`&amp;</b>", "__proto__"
    nodes = {"a": {"name": first}, "b": {"name": second}, "c": {"name": "W" * 3000}}
    edges = [("a", kind, "b", {weight: 7}), ("b", "constructor", "c", {weight: 1})]
    page = explorer.open(serve(graph_of(edges, nodes))).page
    explorer.pick("From", "img src").pick("To", "touch").choose("Weight", weight)
    page.get_by_role("button", name=kind, exact=True).click()

    assert explorer.press("Ask").value == 7
    assert explorer.texts("#steps .name") == [first, second]
    assert explorer.texts("#diagram .box title") == [first, second]
    assert explorer.texts("#automaton .move") == ["`<b>``&amp;</b>`"]
    assert b'"value":7' in run_in_shell(explorer.code("curl"), tmp_path).stdout
    assert list(tmp_path.iterdir()) == []
    exec(explorer.code("Python"), {})
    assert capsys.readouterr().out == "7\n"

    assert explorer.enter("Pattern", ".*").pick("To", "WWW").value == 8
    assert explorer.count("main :is(img, b, script)") == 0
    assert page.evaluate(
        "[...document.querySelectorAll('html, #answer')].every(e => e.scrollWidth <= e.clientWidth)"
    )


def test_the_keyboard_alone_asks_closes_and_picks(explorer, town):
    page = explorer.open(town, source="e", weight="time").page
    keys = page.keyboard

    def tab_to(selector):
        for _ in range(40):
            keys.press("Tab")
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        raise AssertionError(f"Tab never reaches {selector}")

    tab_to("#source")
    keys.type("abb")
    keys.press("Enter")
    page.get_by_text("4 nodes").wait_for()
    tab_to("#target")
    keys.type("c")
    page.get_by_role("option", name="Dock").wait_for()
    assert explorer.texts("#target-options bdi") == ["Castle", "Dock"]
    keys.press("ArrowDown")
    keys.press("Enter")
    assert explorer.settled().value == 30

    tab_to("#steps button")
    keys.press("Enter")
    assert explorer.settled().value == 45
    keys.press("Enter")
    assert explorer.settled().value == 30, "the focus passed to Reopen"
    tab_to("[role=tab]")
    keys.press("ArrowRight")
    assert page.get_by_role("tabpanel", name="curl").is_visible()

    tab_to("#map")
    box = page.locator("#map").bounding_box()
    gap = explorer.places(".stop")[1] - complex(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    for _ in range(round(-gap.imag / 20)):
        keys.press("ArrowUp")
    assert explorer.settled().texts("#tip > *") == ["Bridge", "Click to start here"]
    keys.press("Enter")
    assert explorer.settled().question["source"] == named("Bridge")


def test_a_narrow_screen_holds_it_all_and_no_accessibility_rule_is_broken(explorer, town):
    page = explorer.page
    page.set_viewport_size({"width": 320, "height": 640})
    explorer.open(town, **ACROSS, semiring={"name": "top_k", "k": 3}).press("Close").press("Ask")
    assert page.evaluate("document.documentElement.scrollWidth") == 320
    assert all(0 < end.real < 320 and 0 < end.imag < 640 for end in explorer.places(".end"))
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        results = Axe().run(page)
        assert results.violations_count == 0, results.generate_report()


def test_the_rest_manual_loads_nothing_from_other_hosts(explorer, town):
    explorer.open(town).page.get_by_role("link", name="REST API").click()
    explorer.page.get_by_text("/provenance", exact=True).first.wait_for()
    explorer.page.wait_for_load_state("networkidle")
    assert explorer.hosts == {town.base_url.netloc.decode()}
