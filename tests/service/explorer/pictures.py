"""Takes the manual's pictures of the explorer. Run it from the repository's root."""

import os
import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

from semipath import read_graph
from semipath.formats import sample_access
from semipath.formats.sample_city import FIRST_REQUEST, sample_city
from semipath.formats.sample_payments import READY_QUESTIONS, sample_payments
from semipath.graph.source import MemoryGraph
from tests.service.explorer.driving import Explorer, named
from tests.support.browser_fixtures import ARGUMENTS
from tests.support.service_fixtures import running_service


def take(browser, name, graph, height, **request):
    explorer = Explorer(browser.new_page(viewport={"width": 1400, "height": height}))
    with running_service(graph) as service:
        # The second answer's time holds no compiling.
        explorer.open(service, **request).open(service, **request)
        explorer.page.locator("#automaton svg").wait_for(state="attached")
        explorer.page.wait_for_load_state("networkidle")
        explorer.page.screenshot(path=Path("docs", "images", name), animations="disabled")


if __name__ == "__main__":
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=ARGUMENTS)
        across = FIRST_REQUEST | {"source": named("Observatory"), "target": named("Willow Cross")}
        take(chromium, "explorer.png", MemoryGraph(sample_city()), 880, **across)
        exposure = list(sample_access.READY_QUESTIONS.values())[1]
        take(chromium, "explorer-subgraph.png", MemoryGraph(sample_access.sample_access()), 1000, **exposure)
        owners, _, cut, *_ = READY_QUESTIONS.values()
        take(chromium, "explorer-owners.png", MemoryGraph(sample_payments()), 880, **owners)
        take(chromium, "explorer-cut.png", MemoryGraph(sample_payments()), 880, **cut)
        if data := os.environ.get("SEMIPATH_DATA"):
            paris = read_graph(Path(data, "paris", "edges.csv"), nodes=Path(data, "paris", "nodes.csv"))
            take(chromium, "explorer-paris.png", paris, 760, source=named("Bastille"), weight="time")
