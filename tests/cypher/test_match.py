"""The procedures that take a pattern of Cypher, beside Cypher itself."""

import pytest
from neo4j.exceptions import ClientError

from tests.support.service_fixtures import PATIENCE, wait_for

BANK = """
CREATE (a:Account {number: 1}), (b:Account {number: 2}), (c:Account {number: 3}), (:Account {number: 4}),
  (a)-[:PAID {amount: 5, at: datetime('2024-03-31T01:30[Europe/Berlin]')}]->(b),
  (b)-[:PAID {amount: 7, at: datetime('2024-03-31T12:00Z')}]->(c),
  (a)-[:PAID {amount: 20, at: datetime('2024-04-02T12:00Z')}]->(c), (c)-[:PAID {amount: 1}]->(a)
"""
FROM_START = "(s WHERE s = $start) (()-[:PAID]->(n WHERE NOT n IN $avoid))+ (t)"
NODES = "MATCH (a {number: 1}), (b {number: 2}) "


@pytest.fixture(scope="module")
def bank(server, service):
    server.empty().run(BANK)
    server.run("CREATE CONSTRAINT FOR (n:Account) REQUIRE n.number IS UNIQUE")
    return server


def call(bank, procedure, text, options, returned, before=""):
    query = f"{before} CALL semipath.{procedure}($text, {{timeout: $patience, {options}}}) YIELD {returned}"
    return [tuple(row) for row in bank.run(query, text=text, patience=PATIENCE)]


def test_nodes_are_parameters(bank):
    for avoid, rows in (("[]", [(1, 13), (2, 5), (3, 12)]), ("[b]", [(1, 21), (3, 20)])):
        options = f"weight: 'amount', parameters: {{start: a, avoid: {avoid}}}"
        assert (
            sorted(
                call(bank, "match", FROM_START, options, "target, value RETURN target.number, value", NODES)
            )
            == rows
        )
        drawn = "path, value RETURN nodes(path)[-1].number, value"
        assert sorted(call(bank, "matchPaths", FROM_START, options, drawn, NODES)) == rows


def test_a_value_is_cyphers_count_and_comes_also_where_nothing_fits(bank):
    [(count,)] = bank.run("MATCH ({number: 1})-[:PAID]->+() RETURN count(*)")
    for start, right in (("a", count), ("missing", 0)):
        options = f"semiring: 'counting', parameters: {{start: {start}, avoid: []}}"
        before = NODES + "OPTIONAL MATCH (missing {number: 9})"
        assert call(
            bank, "matchValue", FROM_START, options, "value, details RETURN value, details.memo", before
        ) == [(right, "off")]


@pytest.mark.parametrize(
    "value",
    [
        "date('2024-02-29')", "localtime('12:00')", "time('12:00:00.000000001+05:30')",
        "localdatetime('0099-01-01T00:00')",
        "datetime('2024-10-27T02:30+01:00[Europe/Berlin]')", "datetime('2024-01-01T00:00Z')", "duration('P1M-2DT0.5S')",
        "point({latitude: 48.5, longitude: 2})", "point({x: 1, y: 2, z: 3})", "[date('2024-02-29')]", "1.0 / 0",
        "9007199254740993", "'\\'}) OR true OR ({a: $b'",
    ],
)  # fmt: skip
def test_any_value_arrives_as_it_is(bank, value):
    bank.run(f"MATCH (n {{number: 4}}) SET n.held = {value}")
    text = "(n WHERE n.held = $given)"
    options, returned = f"strict: true, parameters: {{given: {value}}}", "source RETURN source.number"
    assert call(bank, "match", text, options, returned) == [(4,)]


def test_a_memo_holds_the_whole_question(bank):
    text = "({number: 1})-[r WHERE r.at < $since + $span]->+()"
    parameters = "parameters: {since: datetime('2024-03-30T23:00Z'), span: duration('P1D')}"
    options, returned = (
        f"weight: 'amount', memoize: true, {parameters}",
        "value, details RETURN value, details.memo",
    )
    again = """
    MATCH ()-[memo:PROVENANCE]->({number: 3}) CALL semipath.matchPaths(memo.pattern, memo.request) YIELD value
    RETURN value ORDER BY value
    """
    try:
        assert call(bank, "matchValue", text, options, returned) == [(5, "queued")]
        assert [value for (value,) in wait_for(lambda: bank.run(again))] == [5, 12]
        assert call(bank, "matchValue", text, options, returned) == [(5, "hit")]
    finally:
        bank.run("MATCH ()-[memo:PROVENANCE]->() DELETE memo")


def test_a_key_of_a_constraint_and_a_probability(bank):
    assert (
        bank.run("CALL semipath.provenance(1, 3, '.+', {weight: 'amount', memoize: false})")[0]["value"] == 12
    )
    options = "{match: '({number: 2})-->+({number: 1})', probability: 0.5, timeout: $patience}"
    assert (
        bank.run(f"CALL semipath.probability(null, null, null, {options})", patience=PATIENCE)[0][0] == 0.25
    )


@pytest.mark.parametrize("procedure", ["match", "matchPaths", "matchValue"])
def test_explain_yields_one_row_and_strict_an_error(bank, procedure):
    returned = "value, details RETURN value, details.plan.automaton_states"
    assert call(bank, procedure, "()-->()", "explain: true", returned) == [(None, 2)]
    with pytest.raises(ClientError, match="no relationship type 'PAYD'"):
        call(bank, procedure, "()-[:PAYD]->()", "strict: true", returned)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [(None, "strict: true", "match is null"), ("()", "limit: 1", "`limit` has no meaning"),
     ("()", "match: '()'", "argument of its own"), ("()-[r]->()-[r]->()", "strict: true", "twice")],
)  # fmt: skip
def test_a_mistake_is_named(bank, text, options, words):
    with pytest.raises(ClientError, match=words):
        call(bank, "matchValue", text, options, "value RETURN value")


@pytest.mark.parametrize(
    ("text", "change"),
    [
        ("({number: 1})-[:PAID]->{1,2}(b WHERE NOT (b)-[:WARNED]->())", "CREATE (b)-[:WARNED]->(b)"),
        (
            "(a {number: 1})-[:PAID]->{1,2}(b) WHERE coalesce(a.bank, 0) = coalesce(b.bank, 0)",
            "SET b.bank = 1",
        ),
        ("({number: 1})-[:PAID]->{1,2}(b WHERE size(labels(b)) = 1)", "SET b:Frozen"),
    ],
)
def test_neither_a_memo_nor_a_cache_outlives_what_a_condition_read(bank, text, change):
    counts = []
    try:
        for _ in range(2):
            [(count,)] = call(
                bank, "matchValue", text, "semiring: 'counting', memoize: true", "value RETURN value"
            )
            assert count == bank.run(f"MATCH {text} RETURN count(*)")[0][0]
            wait_for(lambda: bank.run("MATCH ()-[memo:PROVENANCE]->() RETURN memo"))
            bank.run(f"MATCH (b {{number: 2}}) {change}")
            counts.append(count)
    finally:
        bank.run("MATCH ()-[r:PROVENANCE|WARNED]->() DELETE r")
        bank.run("MATCH (b {number: 2}) REMOVE b.bank, b:Frozen")
    assert counts[0] > counts[1]
