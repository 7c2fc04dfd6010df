"""Watches on a real Neo4j, with the plugin and without it."""

import semipath
from tests.store.helpers import make_chain, set_time
from tests.watches.following import changes, start, values

ROADS = {"source": "0", "pattern": "ROAD+", "weight": "time"}


def test_a_listener_hears_of_a_commit(database, open_graph, serve):
    make_chain(database, 2)
    client = serve(open_graph(database), watch_interval=0)
    watch = start(client, **ROADS)
    set_time(database, 1, 5)
    assert values(changes(client, watch, 1)["changed"]) == {("0", "2"): 6}


def test_python_yields_changes_and_goes_on_after_a_bad_weight(database, open_graph):
    make_chain(database, 2)
    heard = semipath.watch(open_graph(database), **ROADS)
    set_time(database, 1, 5)
    assert values(next(heard)["added"]) == {("0", "1"): 1, ("0", "2"): 2}
    assert values(next(heard)["changed"]) == {("0", "2"): 6}
    set_time(database, 1, "long")
    failed = next(heard)
    assert (failed["version"], failed["state"], failed["error"]["code"]) == (2, "failed", "invalid_value")
    set_time(database, 1, 5)
    assert next(heard) == {"version": 2, "added": [], "changed": [], "removed": []}
