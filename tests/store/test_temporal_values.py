"""Every kind of value comes whole from Neo4j: by a pull, by the plugin's log, and back through the driver."""

import pytest

import semipath
from semipath.store.reading.values import collected, column_of, for_driver, pulled_column
from tests.support.expressions import LITERALS, computed
from tests.support.graphs import values_by_pair

KINDS = ["date", "localtime", "time", "localdatetime", "datetime", "duration", "point", "list", "mixed"]
FAR = ["datetime('+12020-07-01T10:00[Europe/Paris]')", "datetime('1880-01-01T10:00[Europe/Paris]')"]
NAMED_UTC = "datetime('2020-03-28T01:30[UTC]')"


@pytest.mark.parametrize("kind", KINDS)
def test_a_column_is_pulled_whole(stock_server, kind):
    literals = ["null", *LITERALS[kind], *([*FAR, NAMED_UTC] if kind == "datetime" else [])]
    [(pulled,)] = stock_server.run(f"UNWIND [{', '.join(literals)}] AS x RETURN {collected('x')}")
    assert isinstance(pulled, dict) == (kind not in ("point", "list", "mixed"))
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
