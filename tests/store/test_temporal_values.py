"""Every kind of value comes whole from Neo4j: by a pull, by the plugin's log, and back through the driver."""

import datetime

import pytest

import semipath
from semipath.store.cypher import versioned
from semipath.store.reading.values import collected, column_of, for_driver, pulled_column
from tests.support.expressions import LITERALS, computed
from tests.support.graphs import values_by_pair

KINDS = ["date", "localtime", "time", "localdatetime", "datetime", "duration", "point", "list", "mixed"]
FAR = ["datetime('+12020-07-01T10:00[Europe/Paris]')", "datetime('1880-01-01T10:00[Europe/Paris]')"]
NAMED_UTC = "datetime('2020-03-28T01:30[UTC]')"


@pytest.mark.parametrize("kind", KINDS)
def test_a_column_is_pulled_whole(stock_server, kind):
    literals = ["null", *LITERALS[kind], *([*FAR, NAMED_UTC] if kind == "datetime" else [])]
    [(pulled,)] = stock_server.run(
        versioned(f"UNWIND [{', '.join(literals)}] AS x RETURN {collected(['x'])}[0]")
    )
    assert isinstance(pulled, dict) == (kind not in ("point", "list", "mixed"))
    assert pulled_column(pulled).to_list() == [*map(computed, literals)]


@pytest.mark.parametrize(
    "literals",
    [
        [
            "datetime('1969-12-31T23:59:59.75[Europe/London]')",
            "null",
            "datetime('2020-07-01T00:00[Europe/London]')",
        ],
        ["datetime('+999999999-12-31T23:59:59.999999999-18:00')", "datetime('-999999999-01-01T00:00Z')"],
        ["localdatetime('+999999999-12-31T23:59:59.999999999')", "null"],
        ["date('+999999999-12-31')", "date('-999999999-01-01')"],
        ["localdatetime('2020')", "datetime('2020')", "3"],
        ["localtime('10')", "duration('-PT1S')", "time('10-02')"],
        ["null"],
    ],
)
def test_odd_columns_are_pulled_whole(stock_server, literals):
    [(pulled,)] = stock_server.run(
        versioned(f"UNWIND [{', '.join(literals)}] AS x RETURN {collected(['x'])}[0]")
    )
    assert pulled_column(pulled).to_list() == [*map(computed, literals)]


def test_the_drivers_objects_are_read_and_written(stock_server):
    literals = [literal for kind in KINDS for literal in LITERALS[kind]] + FAR
    [(objects,)] = stock_server.run(f"RETURN [{', '.join(literals)}]")
    assert column_of(objects).to_list() == [*map(computed, literals)]
    near = [
        literal
        for literal in literals
        if not any(year in literal for year in ("+12020", "-0044", "1880", "9999-12-31T"))
    ]
    values = [for_driver(computed(literal)) for literal in near]
    query = f"WITH [{', '.join(near)}] AS own RETURN [i IN range(0, size(own) - 1) WHERE own[i] <> $values[i] | i]"
    assert [near[place] for place in stock_server.run(query, values=values)[0][0]] == []


def test_filters_on_time_follow_commits(database):
    database.run(
        "CREATE (a {id: 0}) FOREACH (i IN [1, 2, 3] | CREATE (a)-[:R {at: datetime({year: 2018 + i})}]->({id: i}))"
    )
    condition = "at <= datetime('2020-03-28T01:30Z')"
    with semipath.connect(database.uri, auth=database.auth) as graph:
        for written in ["null", NAMED_UTC, "datetime('2020-03-28T01:30Z')", "date('2001')", *FAR]:
            database.run(f"MATCH ()-[r]->({{id: 3}}) SET r.at = {written}")
            right = database.run(f"MATCH (a)-[r:R]->(b) WHERE r.{condition} RETURN a.id, b.id")
            answer = semipath.provenance(graph, pattern=f"R[{condition}]", memoize=False)
            assert set(values_by_pair(answer)) == set(map(tuple, right)), written


def test_a_key_that_is_a_date_comes_back_as_pythons(stock_database):
    stock_database.run("CREATE ({id: date('2020-01-01')})-[:NEXT]->({id: date('2020-01-02')})")
    with semipath.connect(stock_database.uri, auth=stock_database.auth) as graph:
        answer = semipath.provenance(graph, pattern="NEXT[to.id > date('2020')]")
        days = datetime.date(2020, 1, 1), datetime.date(2020, 1, 2)
        assert values_by_pair(answer) == {days: 1}
        assert answer.to_arrow()["target"].to_pylist() == [days[1]]
