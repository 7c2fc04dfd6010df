import pytest

from semipath.engine.probability.answering import probability
from semipath.store.connection import connect
from tests.probability.networks import TIMES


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
