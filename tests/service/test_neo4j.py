"""The service over a stock Neo4j: freshness, memos, names that stay text, and the recipes for LOAD CSV."""

import json
import re
from pathlib import Path

import pytest

import semipath
from semipath.formats.sample_city import sample_city
from semipath.store.loading.loader import load_snapshot
from tests.service.helpers import ask, metric, refusal
from tests.store.helpers import everything, make_chain, memos_in, set_time
from tests.support.graphs import graph_of
from tests.support.service_fixtures import wait_for

REST = Path(__file__).parents[2] / "docs" / "rest.md"
QUESTION = {"source": "0", "target": "3", "pattern": "ROAD*", "weight": "time"}


@pytest.fixture
def graph(stock_database):
    with semipath.connect(stock_database.uri, stock_database.auth) as connected:
        yield connected


def test_an_answer_follows_the_database_and_its_memo_can_be_removed(stock_database, graph, serve):
    make_chain(stock_database, 3)
    client = serve(graph)
    assert [
        (answer["value"], answer["memo"]) for answer in (ask(client, **QUESTION), ask(client, **QUESTION))
    ] == [(3, "queued"), (3, "hit")]
    set_time(stock_database, 1, 10)
    assert ask(client, **QUESTION)["value"] == 12
    wait_for(lambda: [memo["value"] for memo in memos_in(stock_database)] == [12])
    assert client.get("/graph").json()["types"] == {"ROAD": 3}
    assert metric(client, "semipath_pulls_total") >= 1
    assert client.delete("/memos").json() == {"removed": 1}
    assert len(everything(stock_database)) == 4 + 3


def test_get_writes_nothing(stock_database, graph, serve):
    make_chain(stock_database, 3)
    answer = serve(graph).get("/provenance", params=QUESTION).json()
    assert (answer["value"], answer["memo"]) == (3, "off")


@pytest.mark.parametrize("tick", ["`", "\\u0060", "\\\\u0060", "'", "\x00"])
def test_names_in_a_request_never_become_cypher(stock_database, graph, serve, tick):
    name = f"x{tick}) DETACH DELETE n //"
    make_chain(stock_database, 3)
    before, client = everything(stock_database), serve(graph)
    quoted = "`" + name.replace("`", "``") + "`"
    for pattern in (quoted, f"ROAD[{quoted} = 1]", f"ROAD[to.{quoted} = 1]*", f"ROAD[to:{quoted}]{{1,3}}"):
        assert ask(client, **QUESTION | {"pattern": pattern, "memoize": False})["results"] == []
    refusal(client.post("/provenance", json=QUESTION | {"weight": name}), 422, "invalid_value")
    for source in (name, {"label": name}, {"where": {name: 1}}, {"element_id": name}):
        for pattern in ("ROAD*", "ROAD{1,3}"):
            fields = QUESTION | {"source": source, "pattern": pattern}
            refusal(client.post("/provenance", json=fields), 404, "node_not_found")
    assert everything(stock_database) == before


def test_the_recipes_for_load_csv(stock_database, graph, serve):
    load_snapshot(graph, sample_city())
    services = {False: serve(graph), True: serve(graph, api_key="main", query_key="KEY")}
    client = services[False]

    def run(recipe):
        port = services["key=KEY" in recipe].base_url.port
        return stock_database.run(recipe.replace("localhost:8000", f"127.0.0.1:{port}"))

    nearest, walks, with_key = map(run, re.findall(r"```cypher\n(.*?)```", REST.read_text(), re.S))
    airport = {"source": {"where": {"name": "Airport"}}, "weight": "time", "memoize": False}
    names = dict(stock_database.run("MATCH (n) RETURN n.id, n.name"))
    rows = ask(client, **airport, pattern="METRO+", within=600)["results"]
    assert len(rows) > 3
    assert sorted(map(tuple, nearest)) == sorted((names[row["target"]["id"]], row["value"]) for row in rows)

    answer = ask(
        client, **airport, target={"where": {"name": "University"}}, semiring={"name": "top_k", "k": 3}
    )
    assert [row["seconds"] for row in walks] == answer["value"]
    assert [sum(step["time"] for step in row["steps"]) for row in walks] == answer["value"]
    assert with_key[0][0] == ask(client, source="1", target="30", weight="time")["value"]


def test_load_csv_keeps_rows_apart_whatever_the_keys(stock_database, serve):
    keys = ["a\\", "b,\\", 'c\\"d', "e\r\nf", '"', "plain"]
    client = serve(graph_of([("s", "R", key, key) for key in keys]))
    url = f"{client.base_url}/provenance?format=csv&pattern=R&semiring=posbool&weight=w"
    rows = [
        row for (row,) in stock_database.run("LOAD CSV WITH HEADERS FROM $url AS row RETURN row", url=url)
    ]
    assert [row["target_element_id"] for row in rows] == [f"n{place + 1}" for place in range(len(keys))]
    assert [json.loads(row["value"]) for row in rows] == [[[key]] for key in keys]
