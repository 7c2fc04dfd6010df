"""Random commits in Cypher."""

import itertools
import time

from tests.store.helpers import eventually

PICK_NODE = "MATCH (n) WITH n ORDER BY id(n) WITH collect(n) AS ns WITH ns[$i % size(ns)] AS n, ns"
PICK_EDGE = (
    "MATCH ()-[r]->() WITH r ORDER BY id(r) WITH collect(r) AS rs WHERE size(rs) > 0 "
    "WITH rs[$i % size(rs)] AS r"
)
EDITS = [
    "CREATE (:Stop {id: $i, zone: $value})",
    "CREATE ()-[:ROAD {time: $value}]->(:Hub {id: toString($i)})",
    f"{PICK_NODE} WITH n, ns[$j % size(ns)] AS m CREATE (n)-[:ROAD {{time: $value}}]->(m)",
    f"{PICK_NODE} WITH n, ns[$j % size(ns)] AS m CREATE (n)-[:RAIL {{time: $value, line: $j}}]->(m)",
    f"{PICK_NODE} WHERE size(ns) > 2 DETACH DELETE n",
    f"{PICK_NODE} SET n.zone = $value, n:Hub",
    f"{PICK_NODE} SET n.id = $value REMOVE n:Hub",
    f"{PICK_NODE} SET n = {{other: $value}}",
    f"{PICK_EDGE} DELETE r",
    f"{PICK_EDGE} SET r.time = $value",
    f"{PICK_EDGE} SET r.time = $value",
    f"{PICK_EDGE} SET r = {{line: $value}}",
]
VALUES = [None, 0, 1, 1.0, 7, 2.5, "1", True, [1, 2], float("nan")]


def edit_at_random(server, chance):
    """One commit of a few edits."""
    edits = []
    for _ in range(chance.choice([1, 1, 2, 5])):
        numbers = {"i": chance.randrange(1000), "j": chance.randrange(1000)}
        edits.append((chance.choice(EDITS), {"value": chance.choice(VALUES), **numbers}))
    with server.driver.session() as session, session.begin_transaction() as transaction:
        for edit in edits:
            transaction.run(*edit).consume()


DELETE_A_ROADS_TAIL = """
MATCH (n)-[r:ROAD]->() WITH n, id(n) AS node, id(r) AS road, n.id AS key LIMIT 1
DETACH DELETE n RETURN node, road, key
"""
CREATE_NODE = "UNWIND range(1, $tries) AS _ CREATE (new {id: $key})"
CREATE_ROAD = """
MATCH (a), (b) WHERE id(b) = $node WITH a, b LIMIT 1
UNWIND range(1, $tries) AS _ CREATE (a)-[new:ROAD {time: 0}]->(b)
"""


def create_under_id(server, number, creation, **parameters):
    """Neo4j hands an id out again only after a while, and after those that earlier tests have freed."""
    query = f"""
    {creation} WITH collect(new) AS made
    WITH [one IN made WHERE id(one) <> $number] AS others, size(made) AS count
    FOREACH (one IN others | DELETE one) RETURN size(others) < count
    """
    sizes = itertools.count(100, 100)

    def succeeds():
        time.sleep(0.1)
        return server.run(query, number=number, tries=next(sizes), **parameters)[0][0]

    eventually(succeeds, seconds=120)


def steps_with_reused_ids(server, steps):
    """Before every twentieth step, a new node and a new road take the ids of deleted ones."""
    reuses = 0
    for step in range(steps):
        if reuses < step // 20 and (deleted := server.run(DELETE_A_ROADS_TAIL)):
            [(node, road, key)] = deleted
            create_under_id(server, node, CREATE_NODE, key=key)
            create_under_id(server, road, CREATE_ROAD, node=node)
            reuses += 1
        yield step
    assert reuses
