"""The plugin's change log, read as the service reads it."""

import random
from concurrent.futures import ThreadPoolExecutor

import neo4j
import pytest


class Follower:
    """Keeps a copy of the graph from the log alone."""

    def __init__(self, server):
        self.server = server
        self.epoch, self.position = None, 0
        self.entities = {}
        assert not self.read()["complete"]

    def read(self):
        (row,) = self.server.run("CALL semipath.internal.changes($e, $p)", e=self.epoch, p=self.position)
        if row["epoch"] is not None:
            self.epoch, self.position = row["epoch"], row["position"]
        return row

    def catch_up(self):
        row = self.read()
        assert row["complete"] or row["epoch"] is None
        for change in row["changes"]:
            self._apply(change)

    def _apply(self, change):
        key = change["entity"], change["id"]
        if change["action"] == "delete":
            del self.entities[key]
            return
        if change["action"] == "create":
            shape = set() if key[0] == "node" else (change["type"], change["start"], change["end"])
            self.entities[key] = (change["element_id"], shape, {})
        _, labels, properties = self.entities[key]
        for label, present in change.get("labels", {}).items():
            (labels.add if present else labels.remove)(label)
        for name, value in change["properties"].items():
            properties[name] = value
            if value is None:
                del properties[name]


def stored(server):
    nodes = server.run("MATCH (n) RETURN id(n), n")
    relationships = server.run("MATCH (a)-[r]->(b) RETURN id(r), r, id(a), id(b)")
    return {("node", i): (n.element_id, set(n.labels), dict(n)) for i, n in nodes} | {
        ("relationship", i): (r.element_id, (r.type, a, b), dict(r)) for i, r, a, b in relationships
    }


WRITES = [
    "CREATE (:A {k: $k, list: [$k, 1], at: point({x: 1, y: $j}), day: date('2024-05-31')})",
    "CREATE (:A {k: $k})-[:R {w: $j}]->(:B {k: $j})",
    "MATCH (a {k: $k}), (b {k: $j}) WITH a, b LIMIT 3 CREATE (a)-[:S {w: $k, name: 'é'}]->(b)",
    "MATCH (a {k: $k}) DETACH DELETE a",
    "MATCH (a {k: $k}) SET a:C, a.k = $j REMOVE a:A, a.list",
    "MATCH ()-[r {w: $k}]->() WITH r ORDER BY id(r) SET r.w = $j REMOVE r.name",
    "MATCH (a)-[r {w: $k}]->(b) WITH * ORDER BY id(r) DELETE r CREATE (b)-[:R {w: $j}]->(a)",
    "MATCH (a {k: $k}) SET a.gone = 1 REMOVE a.gone CREATE (b) DELETE b",
]


def test_replaying_the_log_rebuilds_the_graph(plugin_database):
    follower, dice = Follower(plugin_database), random.Random(1)
    for _ in range(15):
        with plugin_database.driver.session() as session:
            for _ in range(3):
                with session.begin_transaction() as transaction:
                    for write in dice.choices(WRITES, k=3):
                        transaction.run(write, k=dice.randrange(5), j=dice.randrange(5))
                    if dice.random() < 0.2:
                        transaction.rollback()
        follower.catch_up()
        assert follower.entities == stored(plugin_database)
    assert follower.entities


def test_under_concurrent_writers_each_reading_is_a_committed_state_and_not_behind(plugin_database):
    follower = Follower(plugin_database)
    plugin_database.run("UNWIND range(0, 3) AS k CREATE (:Account {k: k, sum: 0, moves: 0})")

    def transfer(seed):
        dice = random.Random(seed)
        for _ in range(100):
            low, high = sorted(dice.sample(range(4), 2))
            plugin_database.run(
                "MATCH (a {k: $low}) SET a.sum = a.sum - 7, a.moves = a.moves + 1 "
                "WITH a MATCH (b {k: $high}) SET b.sum = b.sum + 7",
                low=low,
                high=high,
            )

    with ThreadPoolExecutor(3) as pool:
        writers = [pool.submit(transfer, seed) for seed in range(3)]
        while not all(writer.done() for writer in writers):
            ((seen,),) = plugin_database.run("MATCH (a) RETURN sum(a.moves)")
            follower.catch_up()
            accounts = [properties for _, _, properties in follower.entities.values()]
            assert sum(account["sum"] for account in accounts) == 0
            assert sum(account["moves"] for account in accounts) >= seen
    assert [writer.result() for writer in writers] == [None] * 3
    follower.catch_up()
    assert follower.entities == stored(plugin_database)


def test_memos_do_not_move_the_position(plugin_database):
    plugin_database.run("CREATE (), ()")
    follower = Follower(plugin_database)
    before = follower.position
    plugin_database.run("MATCH (a) UNWIND range(1, 6000) AS i CREATE (a)-[:PROVENANCE {value: i}]->(a)")
    plugin_database.run("MATCH ()-[m:PROVENANCE {value: 1}]->() SET m.value = 2")
    plugin_database.run("MATCH ()-[m:PROVENANCE]->() DELETE m")
    assert follower.read().values() == [follower.epoch, before, True, []]


def test_a_commit_that_fails_leaves_no_change(plugin_database):
    plugin_database.run("CREATE ()-[:R]->()")
    follower = Follower(plugin_database)
    with pytest.raises(neo4j.exceptions.ClientError, match="still has relationships"):
        plugin_database.run("MATCH (a)-->() CREATE (:New) DELETE a")
    assert follower.read().values()[2:] == [True, []]


def test_a_large_commit_is_summarised(plugin_database):
    plugin_database.run("CREATE (:Old {a: 1})")
    follower = Follower(plugin_database)
    plugin_database.run(
        "MATCH (old) REMOVE old:Old SET old.b = 1 WITH old UNWIND range(1, 6000) AS i CREATE (old)-[:R]->(:New {c: i})"
    )
    row = follower.read()
    kinds = [(one["action"], one.get("type") or one["labels"], one["properties"]) for one in row["changes"]]
    assert kinds == [
        ("create", {"New": True}, {"c": None}),
        ("update", {"Old": False}, {"b": None}),
        ("create", "R", {}),
    ]
    assert not row["complete"] and all(one["summary"] for one in row["changes"])


def test_an_overflow_is_told_once_and_fails_no_commit(plugin_database):
    follower = Follower(plugin_database)
    write = "UNWIND range(1, 5) AS i CALL (i) { CREATE ({text: $text}) } IN TRANSACTIONS OF 1 ROW"
    plugin_database.run(write, text="x" * 4_000_000)
    assert follower.read().values()[2:] == [False, []]
    plugin_database.run("CREATE ({after: true})")
    assert [change["properties"] for change in follower.read()["changes"]] == [{"after": True}]


def test_a_position_from_another_epoch_or_the_future_is_not_complete(plugin_database):
    follower = Follower(plugin_database)
    follower.epoch = "of an earlier start"
    assert not follower.read()["complete"]
    follower.position += 1
    assert not follower.read()["complete"]
    assert follower.read()["complete"]
