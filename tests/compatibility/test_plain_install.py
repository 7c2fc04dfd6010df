"""`pip install semipath` is all that a local Neo4j needs."""

import json
import subprocess
import sys
from importlib.metadata import packages_distributions, requires
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import semipath
from tests.cli.running import fact, isolate
from tests.support.neo4j_fixtures import distinct_free_ports
from tests.support.service_fixtures import PATIENCE

NO_EXTRAS = """
import json, runpy, sys
from importlib.abc import MetaPathFinder

class Absent(MetaPathFinder):
    def find_spec(self, name, *where):
        if name in absent:
            raise ModuleNotFoundError(name, name=name)

absent = set(json.loads(sys.argv.pop(1)))
sys.meta_path.insert(0, Absent())
runpy.run_module("semipath", run_name="__main__")
"""


def plain_install():
    """The distributions that come with `semipath` alone."""
    found, waiting = set(), [Requirement("semipath")]
    while waiting:
        wanted = waiting.pop()
        if (key := (canonicalize_name(wanted.name), frozenset(wanted.extras))) not in found:
            found.add(key)
            needs = map(Requirement, requires(wanted.name) or ())
            waiting += [
                need
                for need in needs
                if not need.marker or any(need.marker.evaluate({"extra": e}) for e in ("", *wanted.extras))
            ]
    return {name for name, _ in found}


@pytest.mark.neo4j
def test_a_plain_install_with_no_java_starts_neo4j(tmp_path, monkeypatch):
    isolate(monkeypatch, tmp_path)
    installed = plain_install()
    absent = [
        module
        for module, providers in packages_distributions().items()
        if not installed & set(map(canonicalize_name, providers))
    ]
    assert {"pandas", "distributed"} <= set(absent)
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("JAVA_HOME", raising=False)

    def neo4j(*arguments):
        command = [sys.executable, "-c", NO_EXTRAS, json.dumps(absent), "neo4j", *map(str, arguments)]
        return subprocess.run([*command, "--home", "home"], capture_output=True, text=True, timeout=PATIENCE)

    bolt, http = distinct_free_ports(2)
    try:
        started = neo4j("start", "--bolt-port", bolt, "--http-port", http)
        assert started.returncode == 0, started.stderr
        password = Path(fact(started.stdout, "Password").removeprefix("in ")).read_text().strip()
        with semipath.connect(fact(started.stdout, "Bolt"), ("neo4j", password)) as graph:
            assert graph.describe()["nodes"] == 0
    finally:
        neo4j("stop")
