import gc
import logging
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

# Every file of tests/support/*_fixtures.py offers its fixtures to all tests.
pytest_plugins = [
    "tests.support.scheduling",
    *(f"tests.support.{path.stem}" for path in sorted(Path(__file__).parent.glob("support/*_fixtures.py"))),
]

# The tests' graphs are small, and would leave the compiled kernels untried. test_uncompiled.py has the other way.
os.environ.setdefault("SEMIPATH_COMPILE", "always")
# The tests start many processes, and each would otherwise compile every source that it imports.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# Numba and Hypothesis make millions of small objects, and by default every 700th starts a search for cycles.
gc.set_threshold(50_000)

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


@pytest.fixture(scope="session")
def data():
    """The folder of real networks."""
    folder = os.environ.get("SEMIPATH_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("SEMIPATH_DATA does not name the folder of real networks")
    return Path(folder).resolve()


@pytest.fixture
def own_registry(monkeypatch):
    """The test starts with no registered semiring, and those that it registers are forgotten afterwards."""
    from semipath.semirings import registry

    monkeypatch.setattr(registry, "registered", {})
    registry.build_semiring.cache_clear()
    yield
    registry.build_semiring.cache_clear()


@pytest.fixture(autouse=True)
def _logging_as_it_was(monkeypatch):
    """A command that runs in this process sends its log to a stream that its test then closes."""
    for logger in map(logging.getLogger, ("semipath", "uvicorn")):
        for name in ("handlers", "propagate", "level"):
            monkeypatch.setattr(logger, name, getattr(logger, name))
