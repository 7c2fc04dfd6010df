import logging
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

# Every file of tests/support/*_fixtures.py offers its fixtures to all tests.
pytest_plugins = [
    f"tests.support.{path.stem}" for path in sorted(Path(__file__).parent.glob("support/*_fixtures.py"))
]

# The tests' graphs are small, and would leave the compiled kernels untried. test_uncompiled.py has the other way.
os.environ.setdefault("SEMIPATH_COMPILE", "always")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.explicit, Phase.generate],
)
# Shrinking a failure takes minutes, so only this profile does it: pytest --hypothesis-profile=thorough
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=1500, phases=list(Phase))
settings.load_profile("seeded")

# A test that uses one of these fixtures, directly or through others, gets the mark.
MARKING_FIXTURES = {
    "neo4j": {"plugin_server", "stock_server", "database", "disposable_server"},
    "browser": {"chromium"},
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        for mark, fixtures in MARKING_FIXTURES.items():
            if not fixtures.isdisjoint(item.fixturenames):
                item.add_marker(mark)
        # A file that imports this starts a server of its own.
        if hasattr(item.module, "server_with"):
            item.add_marker("neo4j")


@pytest.fixture(scope="session")
def data():
    """The folder of real networks."""
    folder = os.environ.get("SEMIPATH_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("SEMIPATH_DATA does not name the folder of real networks")
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def _logging_as_it_was(monkeypatch):
    """A command that runs in this process sends its log to a stream that its test then closes."""
    for logger in map(logging.getLogger, ("semipath", "uvicorn")):
        for name in ("handlers", "propagate", "level"):
            monkeypatch.setattr(logger, name, getattr(logger, name))
