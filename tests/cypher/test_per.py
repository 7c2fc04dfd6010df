"""`semipath.per`, beside Cypher's own UNWIND."""

import re
from random import Random

import pytest
from neo4j.exceptions import ClientError

from tests.docs.pages import ROOT, blocks
from tests.support.service_fixtures import PATIENCE

CREATE = """
UNWIND range(0, 5) AS id CREATE (:Stop {id: id, isRed: id % 2 = 0}) WITH count(*) AS created
UNWIND $edges AS edge MATCH (a {id: edge[0]}), (b {id: edge[1]})
FOREACH (_ IN CASE WHEN edge[2] THEN [1] ELSE [] END | CREATE (a)-[:A {w: edge[3]}]->(b))
FOREACH (_ IN CASE WHEN edge[2] THEN [] ELSE [1] END | CREATE (a)-[:B {w: edge[3]}]->(b))
"""
MATCHES = [
    "(s WHERE s.id < 3)-[r]->(m)-->*(t WHERE t.isRed)",
    "(s)-[:A]->*(m)-[r:B WHERE r.w > 1]->()-[:A]-{0,2}(t WHERE t.id > 2)",
    "(s {id: 1})--{1,2}(m WHERE m.isRed)<-[r:B]-(t)",
]
ELEMENTS = {
    "'source'": "[s]", "'target'": "[t]", "'node'": "nodes(p)", "'relationship'": "relationships(p)",
    "{variable: 'm'}": "[m]", "{variable: 'r'}": "[r]",
}  # fmt: skip
MEASURES = {
    "semiring: 'counting'": "count(*)", "semiring: 'tropical'": "min(length(p))",
    "measure: 'sources'": "count(DISTINCT s)", "measure: 'targets'": "count(DISTINCT t)",
}  # fmt: skip


@pytest.fixture(scope="module")
def stops(server, service):
    random = Random(3)
    edges = [
        [random.randrange(6), random.randrange(6), random.random() < 0.5, random.randint(1, 3)]
        for _ in range(11)
    ]
    server.empty().run(CREATE, edges=[*edges, [2, 2, True, 2]])
    return server


def per(stops, what, fields, returned="elementId(coalesce(node, relationship)), value", **parameters):
    call = f"CALL semipath.per({what}, {{timeout: {PATIENCE}, {fields}}}) YIELD node, relationship, value, details"
    return [tuple(row) for row in stops.run(f"{call} RETURN {returned}", **parameters)]


@pytest.mark.parametrize("match", MATCHES)
@pytest.mark.parametrize("what", ELEMENTS)
def test_rows_are_cyphers(stops, match, what):
    columns = ", ".join(MEASURES.values())
    rows = stops.run(
        f"MATCH p = {match} UNWIND {ELEMENTS[what]} AS element RETURN elementId(element), {columns}"
    )
    assert rows
    for place, fields in enumerate(MEASURES, 1):
        assert dict(per(stops, what, f"match: $match, {fields}", match=match)) == {
            row[0]: row[place] for row in rows
        }


def test_a_relationship_comes_with_its_real_ends_and_the_total(stops):
    [(count,)] = stops.run(f"MATCH {MATCHES[0]} RETURN count(*)")
    fields = "match: $match, semiring: 'counting'"
    returned = (
        "[startNode(relationship), endNode(relationship)] = [details.source, details.target], details.total"
    )
    assert set(per(stops, "'relationship'", fields, returned, match=MATCHES[0])) == {(True, count)}


def test_an_added_relationship_and_a_plan_have_no_element(stops):
    fields = "source: 0, pattern: 'C', what_if: {add: [{source: 0, target: 5, type: 'C'}]}"
    returned = "node, relationship, value, details.added, details.target.id"
    assert per(stops, "'relationship'", fields, returned) == [(None, None, 1, "C", 5)]
    assert per(stops, "'node'", "explain: true", "node, details.plan.algorithm") == [(None, "dijkstra")]


def test_the_walks_behind_a_row_can_be_drawn(stops):
    [(value,)] = per(stops, "'node'", "match: $match, limit: 1", "value", match=MATCHES[0])
    query = "CALL semipath.matchPaths($match, {per: 'node', limit: 1}) YIELD path RETURN length(path)"
    assert stops.run(query, match=MATCHES[0])[0][0] == value


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("per('pair', {})", "call semipath.provenance"),
        ("per('nodes', {})", "The field `per` is not valid"),
        ("per('node', {per: 'source'})", "`per` is an argument of its own"),
        ("match('()-->()', {per: 'node'})", "Call semipath.per"),
    ],
)
def test_refusals(stops, call, words):
    with pytest.raises(ClientError, match=words):
        stops.run(f"CALL semipath.{call}")


def test_the_manuals_subgraph(server, service):
    """It replaces the data, so it comes last."""
    page = ROOT / "docs/per.md"
    server.empty()
    for source, kind, target in re.findall(r'"(\w+) ([A-Z_]+) (\w+)"', blocks(page, "python")[0][1]):
        server.run(f"MERGE (a {{id: $a}}) MERGE (b {{id: $b}}) CREATE (a)-[:{kind}]->(b)", a=source, b=target)
    users = {(row[0]["id"], row[2]["id"]): row["users"] for row in server.run(blocks(page, "cypher")[0][1])}
    assert (len(users), users["Dee", "Admins"], users["Cy", "Admins"]) == (9, 3, 1)
