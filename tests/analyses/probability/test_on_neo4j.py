import pytest

from semipath import connect, probability
from tests.analyses.probability.networks import TIMES


def test_chances_and_lists_of_times_come_fresh_from_neo4j(stock_database):
    stock_database.run(
        """
        CREATE (a {id: 'a'})-[:ROAD {open: 0.5, times: [1, 5], chances: [0.4, 0.6]}]->({id: 'b'})
          -[:ROAD {open: 1, times: [2.5], chances: [1]}]->(c {id: 'c'}), (a)-[:FERRY {open: 0.1, time: 4}]->(c)
        """
    )
    fields = {
        "source": "a",
        "target": "c",
        "probability": "open",
        "weight": {**TIMES, "mean": "time"},
        "deadline": 4,
    }
    with connect(stock_database.uri, auth=stock_database.auth) as graph:
        assert probability(graph, **fields).probability == pytest.approx(1 - 0.8 * 0.9)
        stock_database.run("MATCH ()-[road {open: 0.5}]->() SET road.chances = [0.8, 0.2]")
        assert probability(graph, **fields).probability == pytest.approx(1 - 0.6 * 0.9)


def test_chances_of_nodes_come_fresh_from_neo4j(stock_database):
    stock_database.run("CREATE ({id: 'a', up: 0.9})-[:LINK {up: 0.5}]->({id: 'b', up: 0.8})")
    fields = {"source": "a", "target": "b", "probability": "up"}
    with connect(stock_database.uri, auth=stock_database.auth) as graph:
        assert "node_probability" in probability(graph, **fields).warnings[0]
        assert probability(graph, **fields, node_probability="up").probability == pytest.approx(0.36)
        stock_database.run("MATCH (b {id: 'b'}) SET b.up = 0.4")
        assert probability(graph, **fields, node_probability="up").probability == pytest.approx(0.18)
