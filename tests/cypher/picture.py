"""Takes the docs' picture of walks that Browser has drawn."""

from collections import defaultdict
from statistics import mean

_LEFT, _WIDTH, _TOP, _ROW_HEIGHT = 300, 760, 200, 95


def take_picture(page, walks, path):
    """Drags the nodes apart first, each walk along a row. A walk is the list of its nodes' keys."""
    page.set_viewport_size({"width": 1400, "height": 560})
    frame = page.get_by_test_id("frame").first
    frame.get_by_title("Fullscreen").click()
    frame.get_by_title("Collapse the node properties display").click()
    places = defaultdict(list)
    for row, walk in enumerate(walks):
        for step, key in enumerate(walk):
            places[key].append((_LEFT + _WIDTH * step / (len(walk) - 1), _TOP + _ROW_HEIGHT * row))
    for node in frame.locator("g.node").all():
        key = node.evaluate("node => node.__data__.propertyMap.id")
        node.hover()
        page.mouse.down()
        page.mouse.move(*map(mean, zip(*places[key], strict=True)), steps=3)
        page.mouse.up()
    frame.get_by_label("zoom-to-fit").click()
    page.mouse.move(0, 0)
    page.wait_for_timeout(1000)
    page.screenshot(path=path)
