"""Semipath as a user installs it, outside the checkout. Its dependencies are this environment's."""

import ast
import json
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
import venv
from importlib.metadata import PathDistribution, packages_distributions
from pathlib import Path
from urllib.parse import urljoin

import neo4j
import psutil
import pytest
from uv import find_uv_bin

import semipath
from semipath.formats.sample_city import FIRST_REQUEST, sample_city
from semipath.graph.source import MemoryGraph
from tests.cli.running import browser_query, fact, isolate, link_in, started
from tests.support.neo4j_fixtures import distinct_free_ports
from tests.support.service_fixtures import PATIENCE, client_of

ROOT = Path(__file__).parents[2]
UV = (find_uv_bin(), "--no-cache", "--no-config")
ASK_AGAIN = """
import sys, semipath
from semipath.cli.main import app
from semipath.compiling import compilations
app(["query", "--request", "-", "--json", "--no-memoize"], standalone_mode=False)
print(compilations(), semipath.__file__)
"""


def call(*command, **options):
    ended = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended.stdout


class Environment:
    def __init__(self, folder, requirement):
        venv.create(folder, symlinks=True)
        self.python, self.command = folder / "bin" / "python", folder / "bin" / "semipath"
        self.packages = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
        # A folder named this way has its own .pth files ignored, and so the checkout stays out of reach.
        (self.packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
        options = ("--no-deps", "--no-index", "--no-build-isolation", "--python", self.python)
        call(*UV, "pip", "install", *options, requirement)

    def files(self):
        paths = (path for path in (self.packages / "semipath").rglob("*") if "__pycache__" not in path.parts)
        return {path.relative_to(self.packages): path.read_bytes() for path in paths if path.is_file()}


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    for name in ("app", "cypher"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder


@pytest.fixture(scope="module")
def from_wheel(sources, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    # By way of the source distribution, as a registry's wheel is made.
    call(*UV, "build", "--no-build-isolation", "--python", sys.executable, "--out-dir", folder, sources)
    return Environment(folder / "environment", next(folder.glob("*.whl")))


def test_a_git_url_installs_the_very_files_of_the_wheel(sources, from_wheel, tmp_path):
    git = ("git", "-C", sources, "-c", "user.name=test", "-c", "user.email=test@example.org")
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--no-verify", "-m", "Sources"]):
        call(*git, *arguments)
    from_git = Environment(tmp_path / "environment", f"semipath @ git+{sources.as_uri()}")
    assert from_git.files() == from_wheel.files()
    assert call(from_git.command, "--version", cwd=tmp_path).startswith("semipath ")


def test_the_wheel_declares_every_package_that_it_imports(from_wheel):
    def plain(name):
        return re.match(r"[\w.-]+", name)[0].lower().replace("_", "-")

    [record] = from_wheel.packages.glob("semipath-*.dist-info")
    declared = {
        plain(text) for text in PathDistribution(record).requires if not re.search("extra == .test", text)
    }
    # The interfaces of FastAPI, Pydantic and Numba are made of these.
    declared |= {"starlette", "pydantic-core", "llvmlite"}
    trees = (ast.parse(source) for path, source in from_wheel.files().items() if path.suffix == ".py")
    imported = set()
    for node in (node for tree in trees for node in ast.walk(tree)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = (
                [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
            )
            imported.update(name.partition(".")[0] for name in names)
    providers = packages_distributions()
    foreign = imported - sys.stdlib_module_names - {"semipath"}
    assert "numba" in foreign
    assert {name for name in foreign if not declared & set(map(plain, providers.get(name, ())))} == set()


@pytest.mark.neo4j
def test_the_installed_demo_with_its_plugin_and_page(from_wheel, tmp_path, monkeypatch):
    isolate(monkeypatch, tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    expected = semipath.provenance(MemoryGraph(sample_city()), **FIRST_REQUEST).value
    port, bolt, http = distinct_free_ports(3)
    with started(
        from_wheel.command, "demo", "--port", port, "--bolt-port", bolt, "--http-port", http
    ) as demo:
        demo.wait_until(lambda: "Ready." in demo.output)
        assert f"  {expected}\n" in demo.output
        password = Path(fact(demo.output, "Password").removeprefix("in ")).read_text().strip()
        family = [psutil.Process(demo.pid), *psutil.Process(demo.pid).children(recursive=True)]
        assert password not in demo.output + repr([member.cmdline() for member in family])
        listening = {
            each.laddr for member in family for each in member.net_connections() if each.status == "LISTEN"
        }
        assert {(ip.removeprefix("::ffff:"), number) for ip, number in listening} == {
            ("127.0.0.1", number) for number in (port, bolt, http)
        }

        with client_of(link_in(demo.output)) as client:
            assert client.post("/provenance", json=FIRST_REQUEST).json()["value"] == expected
            assets = re.findall(r'(?:src|href)="([^"]+\.(?:js|css))[^"]*"', client.get("/").text)
            assert {client.get(urljoin("/", asset)).status_code for asset in assets} == {200}
            drawing = browser_query(client, FIRST_REQUEST)

        with neo4j.GraphDatabase.driver(fact(demo.output, "Bolt"), auth=("neo4j", password)) as driver:
            walks = [record["path"] for record in driver.execute_query(drawing).records]
        assert [walk.relationships[-1]["running"] for walk in walks] == expected

        monkeypatch.setenv("NEO4J_URI", fact(demo.output, "Bolt"))
        answer, counts = call(
            from_wheel.python, "-c", ASK_AGAIN, input=json.dumps(FIRST_REQUEST)
        ).splitlines()
        assert json.loads(answer)["value"] == expected
        assert counts == f"0 {from_wheel.packages / 'semipath' / '__init__.py'}"

        assert demo.end_by(signal.SIGINT) == 0
    assert "Traceback" not in demo.output
    assert len(family) > 1
    assert not [
        member for member in family if member.is_running() and member.status() != psutil.STATUS_ZOMBIE
    ]
