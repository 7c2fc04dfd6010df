import pytest

from tests.service.explorer.driving import Explorer
from tests.support.graphs import graph_of
from tests.support.service_fixtures import running_service


@pytest.fixture(scope="module")
def _window(chromium):
    """Shared, since a new window costs more than most tests do. So does an animation during a long wait."""
    with chromium.new_context(reduced_motion="reduce") as context:
        yield Explorer(context.new_page())


@pytest.fixture
def explorer(_window):
    """Whatever the test does, the page must raise no error and call no other host."""
    _window.page.set_viewport_size({"width": 1200, "height": 720})
    _window.page.emulate_media(color_scheme="light")
    yield _window
    _window.page.evaluate("sessionStorage.clear()")
    _window.page.goto("about:blank")
    faults, hosts = _window.faults, _window.hosts
    _window.faults, _window.requests = [], []
    assert faults == []
    assert len(hosts) == 1, hosts


@pytest.fixture(scope="session")
def town():
    """From Abbey to Dock: 30 by Bridge on the metro, 45 by Castle on the bus, 100 on foot. Eyot lies apart."""
    places = {"Abbey": (0, 0), "Bridge": (5, 3), "Castle": (5, -3), "Dock": (10, 0), "Eyot": (2, -3)}
    edges = [
        ("a", "METRO", "b", {"time": 10, "open": 0.9, "fare": 4}),
        ("b", "METRO", "d", {"time": 20, "open": 0.8, "fare": 4}),
        ("a", "BUS", "c", {"time": 20, "open": 0.5, "fare": 1}),
        ("c", "BUS", "d", {"time": 25, "open": 1, "fare": 1}),
        ("a", "WALK", "d", {"time": 100, "open": 0.25, "fare": 0}),
    ]
    nodes = {name[0].lower(): {"name": name, "x": x, "y": y} for name, (x, y) in places.items()}
    with running_service(graph_of(edges, nodes)) as client:
        yield client
