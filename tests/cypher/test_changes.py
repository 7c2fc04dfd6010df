"""`what_if` with Cypher's own nodes, and walks along relationships that the database lacks."""

import pytest

ASK = """MATCH (s {id: 's'}), (a {id: 'a'}), (t {id: 't'})
CALL semipath.%s(s, t, 'R+', {weight: 'w', %s}) YIELD %s"""


@pytest.fixture(scope="module")
def roads(server, service):
    server.empty().run(
        """CREATE (s {id: 's'})-[:R {w: 1}]->({id: 'a'})-[:R {w: 5}]->(t {id: 't'}), (s)-[:R {w: 9}]->(t)"""
    )
    return server


@pytest.mark.parametrize("entry", ["a", "{node: a}", "{node: 'a'}"])
def test_a_node_stands_for_itself(roads, entry):
    [row] = roads.run(ASK % ("provenance", f"what_if: {{remove: [{entry}]}}", "value RETURN value"))
    assert row["value"] == 9


def test_a_walk_may_take_an_added_relationship(roads):
    options = "critical: true, what_if: {add: [{source: a, target: t, type: 'R', properties: {w: 2}}]}"
    returned = """path, relationships, value, details RETURN value, [n IN nodes(path) | n.id],
        [entry IN details.critical | entry.relationship IS NULL], relationships"""
    [row] = roads.run(ASK % ("paths", options, returned))
    assert row.values()[:3] == [3, ["s", "a", "t"], [False, True]]
    assert [(step.type, dict(step)) for step in row["relationships"]] == [
        ("R", {"w": 1}),
        ("R", {"added": True}),
    ]
