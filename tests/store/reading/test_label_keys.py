"""Nodes without `id` go by their labels' keys."""

import pyarrow.parquet as pq
import pytest

import semipath
from semipath.batch.run import run_batch
from semipath.control import Control
from semipath.graph.source import source_of
from semipath.query.request import ProvenanceRequest
from tests.store.helpers import flushed, make_chain, watch_queries
from tests.support.graphs import values_by_pair

SHOP = """
CREATE (ann:Customer {shopID: 1, email: 'ann@example.org'}), (bob:Customer {email: 'bob@example.org'}),
  (tea:Product {shopID: 1}), (cup:Product {shopID: 2}), (old:Product {shopID: 3, id: 'old'}),
  (yard:Depot {code: 'old'}), (dock:Depot {code: 'dock'}), (:Pair {a: 8, b: 9}),
  (bob)-[:R]->(ann)-[:R]->(tea)-[:R]->(cup)-[:R]->(old)-[:R]->(yard)-[:R]->(dock)
"""


def open_shop(server):
    server.run(SHOP)
    for label, unique in (
        ("Customer", "n.shopID"),
        ("Customer", "n.email"),
        ("Product", "n.shopID"),
        ("Pair", "n.a, n.b"),
    ):
        server.run(f"CREATE CONSTRAINT FOR (n:{label}) REQUIRE ({unique}) IS UNIQUE")


def reached(graph, source, pattern="R+"):
    return [row["target"]["id"] for row in semipath.provenance(graph, source=source, pattern=pattern).results]


def test_a_key_comes_from_a_constraint_or_the_settings(stock_database, monkeypatch, tmp_path):
    open_shop(stock_database)
    monkeypatch.setenv("SEMIPATH_KEYS", " Depot.code, ")
    with semipath.connect(stock_database.uri, stock_database.auth) as graph:
        assert sorted(map(str, reached(graph, "bob@example.org"))) == ["1", "1", "2", "dock", "old", "old"]
        assert (reached(graph, "2", "R"), reached(graph, "old", "R")) == (["old"], ["old"])
        with pytest.raises(
            semipath.InvalidRequest, match=r'labels: Customer, Product.*"where": \{"shopID": 1\}'
        ):
            reached(graph, 1)
        for no_key in (3, 8, "ann@example.org"):
            with pytest.raises(semipath.NotFound, match=r"nor that as its Depot\.code, Customer\.shopID"):
                reached(graph, no_key)

        pairs = {"pairs": [(2, "dock"), (2, "old")]}
        answer = semipath.provenance(graph, **pairs, memoize=True)
        assert values_by_pair(answer) == {(2, "dock"): 3, (2, "old"): 1}
        again = semipath.provenance(flushed(graph), **pairs, memoize=True)
        assert (again.memo, again.results) == ("hit", answer.results)
        cup, dock = (answer.results[0][end]["element_id"] for end in ("source", "target"))
        rows = [{"source": cup, "target": dock, "value": 3}, {"source": cup, "target": "old", "value": 1}]
        table = answer.to_arrow()
        assert table.select(range(3)).to_pylist() == rows
        assert table.select(range(3, 5)).to_pydict() == {"source_key": [2, 2], "target_key": ["dock", "old"]}
        run_batch(graph, ProvenanceRequest(**pairs), tmp_path / "rows.parquet", Control())
        assert pq.read_table(tmp_path / "rows.parquet").to_pylist() == rows


def test_keys_follow_commits_and_constraints(database):
    open_shop(database)
    with semipath.connect(database.uri, database.auth, write_memos=False) as graph:
        assert reached(graph, "old", "R") == [None]
        database.run("CREATE CONSTRAINT FOR (n:Depot) REQUIRE n.code IS UNIQUE")
        assert reached(graph, "dock", "^R") == ["old"]
        database.run(
            "MATCH (n:Customer {shopID: 1}) SET n.shopID = 5 CREATE (n)-[:S]->(:Product {shopID: 6})"
        )
        assert (reached(graph, 1, "R"), reached(graph, 5, "S"), reached(graph, 6, "^S")) == ([2], [6], [5])
        database.run("MATCH (n:Product {shopID: 6}) REMOVE n:Product")
        assert reached(graph, 5, "S") == [None]


def test_a_part_is_found_by_such_a_key(stock_database, by_parts):
    open_shop(stock_database)
    make_chain(stock_database, 200)
    with semipath.connect(stock_database.uri, stock_database.auth) as graph:
        assert reached(graph, "bob@example.org", "R") == [1]
        answer = semipath.provenance(
            graph, match="(:Customer)-->{2}(:Product {shopID: $n})", parameters={"n": 2}
        )
        assert values_by_pair(answer) == {(1, 2): 2}
        stock_database.run("MATCH (n:Customer {shopID: 1}) SET n.born = date('1990-05-31')")
        for day, count in (
            ("1990-05-31", 1),
            ("P1D", 0),
            ("12:00+01:00", 0),
            ("2020-01-01T00:00[Asia/Tokyo]", 0),
        ):
            assert (
                semipath.provenance(
                    graph, match="({born: $d})-->()", parameters={"d": day}, semiring="counting"
                ).value
                == count
            )
        assert source_of(graph).counters()["pulls"] == 0
        assert not semipath.provenance(graph, match="({born: '0000'})-->()").results


def test_nodes_that_all_have_an_id_need_no_constraints(stock_database, monkeypatch):
    make_chain(stock_database, 2)
    queries = watch_queries(monkeypatch)
    with semipath.connect(stock_database.uri, stock_database.auth) as graph:
        assert len(reached(graph, "0", "ROAD+")) == 2
    assert not any("CONSTRAINTS" in query for query in queries)


def test_a_faulty_setting_is_named(monkeypatch):
    monkeypatch.setenv("SEMIPATH_KEYS", "Product.productID,customerID")
    with pytest.raises(semipath.SetupError, match="SEMIPATH_KEYS has 'customerID'"):
        semipath.connect()
