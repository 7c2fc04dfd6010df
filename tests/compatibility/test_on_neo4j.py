"""Released behaviour that shows on Neo4j alone."""

from pathlib import Path

import pyarrow.parquet as pq
import pytest

import semipath
from tests.cli.running import isolate, run
from tests.support.service_fixtures import running_service

PROCEDURES = {
    "provenance": ("source target pattern options", "source target value details"),
    "paths": ("source target pattern options", "path relationships running value rank details"),
    "match": ("text options", "source target value details"),
    "matchPaths": ("text options", "path relationships running value rank details"),
    "matchValue": ("text options", "value details"),
    "probability": ("source target pattern options", "probability method interval details"),
    "datalog": ("program options", "relation tuple value details"),
    "semirings": ("", "name summary laws parameters details"),
}


@pytest.fixture
def server(plugin_database, tmp_path, monkeypatch):
    isolate(monkeypatch, tmp_path)
    for name, value in plugin_database.environment.items():
        monkeypatch.setenv(name, value)
    return plugin_database


@pytest.fixture
def graph(server):
    with semipath.connect() as graph:
        yield graph


def test_procedures_keep_their_arguments_and_columns(server):
    rows = server.run("SHOW PROCEDURES YIELD name, mode, argumentDescription, returnDescription")
    found = {name: rest for name, *rest in rows}
    for name, (arguments, columns) in PROCEDURES.items():
        mode, takes, yields = found[f"semipath.{name}"]
        names = [argument["name"] for argument in takes]
        assert names[: len(arguments.split())] == arguments.split()
        assert all("default" in argument for argument in takes[2 if name == "probability" else 1 :])
        # A call with no YIELD gives every column, so a new one would change it.
        assert (mode, [column["name"] for column in yields]) == ("READ", columns.split())


def test_a_null_end_in_a_procedure_is_every_node(server, graph):
    server.run("CREATE (:N {id: 'a'})-[:R]->(:N {id: 'b'})-[:R]->(:N {id: 'c'})")

    def pairs(procedure, source, target):
        ends = (
            "source.id + target.id" if procedure == "provenance" else "nodes(path)[0].id + nodes(path)[-1].id"
        )
        columns = "source, target" if procedure == "provenance" else "path"
        rows = server.run(
            f"OPTIONAL MATCH (s:N {{id: $source}}) OPTIONAL MATCH (t:N {{id: $target}}) "
            f"CALL semipath.{procedure}(s, t, 'R+', {{timeout: 600}}) YIELD {columns} RETURN {ends}",
            source=source,
            target=target,
        )
        return sorted(pair for (pair,) in rows)

    with running_service(graph, port=server.service_port, api_key=server.api_key):
        for procedure in ("provenance", "paths"):
            assert pairs(procedure, "a", "absent") == ["ab", "ac"]
            assert pairs(procedure, "absent", "c") == ["ac", "bc"]
            assert pairs(procedure, "absent", "absent") == ["ab", "ac", "bc"]


def test_the_settings_of_a_connection_keep_their_meanings(server, monkeypatch):
    server.run("CREATE (:Stop {code: 'a'})-[:R]->(:Depot {number: 7})")
    for name, value in {"KEY": "code", "KEYS": "Depot.number", "WRITE_MEMOS": "asked"}.items():
        monkeypatch.setenv(f"SEMIPATH_{name}", value)
    with semipath.connect() as graph:
        answers = [semipath.provenance(graph, source="a", target=7, memoize=asked) for asked in (None, True)]
    assert [(answer.value, answer.memo) for answer in answers] == [(1, "off"), (1, "queued")]


def test_tables_name_a_node_with_no_id_by_its_element_id(server, graph):
    server.run("CREATE CONSTRAINT FOR (n:Customer) REQUIRE n.customerID IS UNIQUE")
    server.run("CREATE CONSTRAINT FOR (n:Product) REQUIRE n.productID IS UNIQUE")
    [(customer, product)] = server.run(
        "CREATE (c:Customer {customerID: 7})-[:BOUGHT]->(p:Product {productID: 7})-[:MADE_BY]->({id: 'mill'}) "
        "RETURN elementId(c), elementId(p)"
    )
    expected = {(customer, product), (product, "mill")}

    def ends(table):
        return set(zip(table[0].to_pylist(), table[1].to_pylist(), strict=True))

    assert ends(semipath.provenance(graph, pattern=".").to_arrow()) == expected
    run("batch --pattern . --out rows.parquet")
    assert ends(pq.read_table("rows.parquet")) == expected
    program = ".decl link(x: symbol, y: symbol) link(x, y) :- BOUGHT(x, y); MADE_BY(x, y). .output link"
    answer = semipath.datalog(graph, program)
    assert {row["tuple"] for row in answer.relations["link"]} == ends(answer.to_arrow("link")) == expected


TEMPORAL_EDGES = """:START_ID,:END_ID,:TYPE,since:date,at:datetime,takes:duration
a,b,R,2018-12-31,2018-12-31T23:00:00Z,PT90M
a,b,R,2019-03-01,2019-03-01T08:00:00+01:00,P1D
"""
# What the first release stored for that file.
RELEASED_LOAD = """
CREATE (a:Node {id: 'a'}), (b:Node {id: 'b'}),
  (a)-[:R {since: '2018-12-31', at: '2018-12-31T23:00:00Z', takes: 'PT90M',
    semipath_load: '1:d4e424c319c9e62e'}]->(b),
  (a)-[:R {since: '2019-03-01', at: '2019-03-01T08:00:00+01:00', takes: 'P1D',
    semipath_load: '1:772147a320abf85d'}]->(b)
"""


def test_loading_temporal_columns_over_the_released_load_doubles_nothing(server, graph):
    server.run("CREATE INDEX semipath_load_1_73b055b8ef62 FOR (n:Node) ON (n.id)")
    server.run(RELEASED_LOAD)
    Path("edges.csv").write_text(TEMPORAL_EDGES)
    for _ in range(2):
        run("load edges.csv")
        assert (graph.describe()["nodes"], graph.describe()["types"]) == (2, {"R": 2})
        recent = {"pattern": "R[since >= '2019']", "semiring": "counting", "memoize": False}
        assert semipath.provenance(graph, source="a", target="b", **recent).value == 1
