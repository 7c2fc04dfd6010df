import re

import pytest
from neo4j.exceptions import Neo4jError

import semipath
from semipath.errors import NodeNotFound, SetupError
from semipath.store.failures import explain
from semipath.store.settings import Settings
from tests.store.helpers import ask, make_chain


def test_settings_come_from_the_environment(stock_database, monkeypatch):
    make_chain(stock_database, 3)
    stock_database.run("MATCH (n) SET n.code = 'c' + n.id")
    for name, value in {
        **stock_database.environment,
        "NEO4J_DATABASE": "neo4j",
        "SEMIPATH_KEY": "code",
    }.items():
        monkeypatch.setenv(name, value)
    with semipath.connect(write_memos=False) as graph:
        assert ask(graph, "c0", "c3").value == 3
        with pytest.raises(NodeNotFound, match="code = '0'"):
            ask(graph)
    with semipath.connect(key="id") as graph:
        assert ask(graph).value == 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"uri": "ftp://127.0.0.1:7474"}, "bolt://HOST"),
        ({"uri": "127.0.0.1:7687"}, "bolt://HOST"),
        ({"uri": "bolt://127.0.0.1:secret"}, "bolt://HOST"),
        ({"uri": "bolt://neo4j:secret@127.0.0.1"}, "holds an account"),
        ({"auth": "secret"}, "two texts"),
    ],
)
def test_a_bad_setting_is_refused_without_showing_it(settings, message):
    with pytest.raises(SetupError, match=message) as refusal:
        semipath.connect(**settings)
    assert "secret" not in str(refusal.value)


def test_a_switch_is_true_or_false(monkeypatch):
    monkeypatch.setenv("SEMIPATH_WRITE_MEMOS", "never")
    with pytest.raises(SetupError, match="SEMIPATH_WRITE_MEMOS"):
        semipath.connect()


def test_the_description_follows_the_database(stock_database, open_graph):
    make_chain(stock_database, 2)
    graph = open_graph(stock_database)
    assert graph.describe()["types"] == {"ROAD": 2}
    stock_database.run("MATCH (a {id: '0'})-[r]->(b) DELETE r CREATE (a)-[:RAIL {line: 1}]->(b) SET a:Hub")
    assert graph.describe() == {
        "nodes": 3,
        "relationships": 2,
        "types": {"RAIL": 1, "ROAD": 1},
        "labels": {"Hub": 1, "Stop": 3},
        "node_properties": ["id"],
        "relationship_properties": ["line", "place", "time"],
        "key": "id",
    }


def test_a_composite_database_is_refused_by_name():
    """Only Enterprise Edition has them. These are the words of Neo4j's status 42NA1."""

    class OnComposite(Neo4jError):
        code = "Neo.ClientError.Statement.SyntaxError"
        message = "Graph access operations are not supported on composite databases."

    settings = Settings.resolve("bolt://127.0.0.1:7687", None, "sales", None, None)
    assert re.search(
        "'sales' .* is a composite database.* NEO4J_DATABASE", str(explain(OnComposite(), settings))
    )
