"""The commands and flags are released for good: add to these lists, and take nothing out."""

import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
import typer.main

from semipath.cli.main import app
from semipath.formats.options import HELP
from tests.cli.running import run

READING = (
    "--nodes --format --columns --node-columns --encoding --decimal --date-order --sheet --date --walk-radius"
)
NEO4J = "--uri --username --database --key-property --home"
GRAPH = f"--graph {READING} {NEO4J}"
WALKS = "--from --to --pattern --undirected --remove --remove-node --add --property --request --timeout"
WALKS += " --match --parameter --strict --via --what-if --max-staleness"
VALUES = "--semiring --weight --default-weight"
SERVER = "--home --bolt-port --http-port"
SURFACE = {
    "demo": f"file --sample --port {SERVER} {READING}",
    "load": f"file {READING} {NEO4J}",
    "query": f"{WALKS} {VALUES} {GRAPH} --algorithm --within --having --order --paths --critical "
    "--pairs --mode --all-paths --path-limit --write --per --measure "
    "--cut --cut-cost --cut-nodes --cut-budget --why-not --explain --limit --memoize --no-memoize --json --csv",
    "probability": f"{WALKS} {GRAPH} --probability --method --epsilon --seed --importance --limit --weight "
    "--node-probability --deviation --chances --deadline --quantiles --routes --json",
    "datalog": f"program -F --fact-dir -D --output-dir {VALUES} {GRAPH} --explain --neo4j --timeout "
    "--max-staleness",
    "batch": f"--out --scheduler {WALKS.replace(' --property', '')} {VALUES} {GRAPH} --mode --algorithm "
    "--within --having --pairs --per --measure",
    "watch": f"{WALKS.removesuffix(' --max-staleness')} {VALUES} {GRAPH} --algorithm --within --having --order "
    "--paths --pairs --mode --all-paths --path-limit --limit --json --per --measure --write",
    "serve": f"{GRAPH} --host --port --allow-no-key --jobs-dir",
    "mcp": GRAPH,
    "neo4j start": f"{SERVER} --release",
    "neo4j stop": SERVER,
    "neo4j status": SERVER,
    "neo4j plugin": "path",
}
DOCS = Path(__file__).parents[2] / "docs"


def flags_by_command(group=None, prefix=""):
    found = {}
    for name, command in (group or typer.main.get_command(app)).commands.items():
        if hasattr(command, "commands"):
            found |= flags_by_command(command, f"{name} ")
        else:
            found[prefix + name] = {
                flag for each in command.params if not each.hidden for flag in each.opts + each.secondary_opts
            }
    return found


def test_the_commands_and_flags_are_these():
    assert flags_by_command() == {name: set(flags.split()) for name, flags in SURFACE.items()}


def test_every_option_of_the_readers_is_a_flag():
    assert {f"--{name.replace('_', '-')}" for name in HELP} <= flags_by_command()["load"]


def test_the_manual_names_every_command_and_flag():
    manual = (DOCS / "cli.md").read_text("utf-8")
    for name, flags in flags_by_command().items():
        assert f"semipath {name}" in manual
        assert [
            flag for flag in flags if flag.startswith("-") and not re.search(rf"[` ]{flag}[` ]", manual)
        ] == []


@pytest.mark.parametrize("name", SURFACE)
def test_each_command_has_help(name):
    assert run(f"{name} --help").stdout.startswith("Usage: ")


def test_version():
    assert run("--version").stdout == f"semipath {version('semipath')}\n"


def loaded_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "semipath", *arguments]
    ended = subprocess.run(command, capture_output=True, text=True, check=True, timeout=600)
    return {line.rpartition("|")[2].strip() for line in ended.stderr.splitlines()}


def test_help_loads_nothing_heavy():
    loaded = loaded_by("query", "--help")
    assert "typer" in loaded
    assert not loaded & {"numba", "numpy", "pyarrow", "neo4j", "fastapi"}


def test_datalog_on_files_loads_no_driver_and_no_server():
    Path("one.dl").write_text(".decl a(x: number) a(1). .output a")
    loaded = loaded_by("datalog", "one.dl")
    assert Path("a.csv").read_text() == "1\n"
    assert not loaded & {"neo4j", "fastapi", "uvicorn", "distributed", "pandas.core"}
