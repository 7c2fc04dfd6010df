"""A file loaded over what Semipath 0.1 loaded from it doubles nothing, though it is read otherwise."""

import json
from pathlib import Path

import pytest

import semipath
from semipath.errors import FileError
from semipath.formats.reader import read_file
from semipath.store.loading.loader import load_file
from tests.store.loading.released.files import write_dated_files, write_files

pytestmark = pytest.mark.filterwarnings("ignore::semipath.FileWarning")
LOADED = json.loads((Path(__file__).with_name("released") / "loaded.json").read_text())
DATED = json.loads((Path(__file__).with_name("released") / "dated.json").read_text())


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return write_files(tmp_path_factory.mktemp("files"))


@pytest.fixture
def load(stock_database, open_graph):
    graph = open_graph(stock_database)
    return lambda *paths: load_file(graph, read_file(*paths))


def restore(server, name):
    loaded = (LOADED | DATED)[name]
    for labels, properties in loaded["nodes"]:
        server.run("CREATE (n:$($labels)) SET n = $values", labels=labels, values=properties)
    for a, kind, b, properties in loaded["relationships"]:
        query = "MATCH (a {id: $a}), (b {id: $b}) CREATE (a)-[r:$($kind)]->(b) SET r = $values"
        server.run(query, a=a, kind=kind, b=b, values=properties)


@pytest.mark.parametrize("name", sorted(LOADED.keys() - {"browser.csv"}))
def test_nothing_is_doubled(stock_database, load, files, name):
    restore(stock_database, name)
    report = load(files[name])
    # The way back of the undirected edge was missing.
    assert (report.nodes_created, report.relationships_created) == (0, int(name == "gephi.csv"))
    assert report.relationships_found == len(LOADED[name]["relationships"])
    outdated = any("Semipath 0.1 loaded" in warning for warning in report.warnings)
    assert outdated == (name not in ("gephi.csv", "spaces.csv", "times.parquet"))
    assert any("`on`, `at`, `takes`, `days`" in warning for warning in report.warnings) == (
        name == "times.csv"
    )


@pytest.mark.parametrize("name", sorted(DATED))
def test_dates_that_were_loaded_as_text_are_not_doubled(stock_database, open_graph, tmp_path, name):
    restore(stock_database, name)
    graph, file = open_graph(stock_database), read_file(*write_dated_files(tmp_path)[name], date_order="dmy")
    report = load_file(graph, file)
    assert (report.nodes_created, report.nodes_completed, report.relationships_created) == (0, 0, 0)
    [warning] = report.warnings
    assert "has text in `at`" in warning
    at = DATED[name]["relationships"][0][3]["at"]
    ask = {"source": "a", "target": "b", "semiring": "counting", "strict": True}
    assert semipath.provenance(graph, pattern=f".[at = '{at}']", **ask).value == 1


def test_text_dates_are_told_and_the_advised_reload_orders_them(stock_database, open_graph, tmp_path):
    restore(stock_database, "dated.csv")
    graph = open_graph(stock_database)
    ask = {"source": "a", "target": "c", "pattern": ". .[at > prev.at]", "semiring": "counting"}
    assert "holds dates as text" in semipath.provenance(graph, **ask).warnings[0]
    stock_database.run("MATCH (n) DETACH DELETE n")
    load_file(graph, read_file(*write_dated_files(tmp_path)["dated.csv"]))
    answer = semipath.provenance(graph, **ask)
    assert (answer.value, answer.warnings) == (2, [])


def test_other_values_between_the_same_nodes_are_still_added(stock_database, load, tmp_path):
    restore(stock_database, "shares.csv")
    (tmp_path / "more.csv").write_text("source,target,share\na,b,25%\na,b,26%\n")
    report = load(tmp_path / "more.csv")
    assert (report.relationships_found, report.relationships_created) == (1, 1)
    assert load(tmp_path / "more.csv").relationships_created == 0


def test_a_file_that_was_loaded_under_other_keys_is_refused(stock_database, load, files, tmp_path):
    (tmp_path / "nodes.csv").write_text("id:ID(B)\n1\n2\n")
    for name, nodes in (("browser.csv", None), ("spaces.csv", tmp_path / "nodes.csv")):
        restore(stock_database, name)
        with pytest.raises(FileError, match="would double them"):
            load(files[name], nodes)
    assert stock_database.run("MATCH (n) RETURN count(n)")[0][0] == 4


def test_id_spaces_that_meet_only_in_the_database_are_told(stock_database, load, files, tmp_path):
    assert not load(files["spaces.csv"]).warnings
    (tmp_path / "more.csv").write_text(":START_ID(B),:END_ID(B),:TYPE\n1,2,U\n")
    assert "does not know id spaces" in load(tmp_path / "more.csv").warnings[0]
