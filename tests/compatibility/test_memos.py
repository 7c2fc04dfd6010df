"""A released request finds its released memo, to use or to replace, and writes no second beside it."""

import json
import tarfile

import pytest

import semipath
from tests.compatibility.released.record_e70eb36 import HOME, LISTING, MEMOS, register_semirings
from tests.support.neo4j_fixtures import server_with

IN_THE_HOME = json.loads(LISTING.read_text())
RELEASED = IN_THE_HOME | json.loads(LISTING.with_name("memos-67c8076.json").read_text())
RESTORE = """
CALL () { MATCH ()-[m:PROVENANCE]->() DELETE m }
UNWIND $memos AS memo MATCH (s {id: memo.ends[0]}), (t {id: memo.ends[1]})
CREATE (s)-[m:PROVENANCE]->(t) SET m = memo {.*, ends: null, computed_at: datetime(memo.computed_at)}
"""


def memos_in(server):
    return [memo for (memo,) in server.run(MEMOS)]


@pytest.fixture(scope="module")
def released_server(tmp_path_factory):
    home = tmp_path_factory.mktemp("released")
    with tarfile.open(HOME) as archive:
        archive.extractall(home, filter="data")
    register_semirings()
    with server_with(home, plugin=False) as server:
        listed = [memo for entry in IN_THE_HOME.values() for memo in entry["memos"]]
        assert memos_in(server) == sorted(listed, key=lambda memo: (memo["question"], memo["ends"]))
        yield server


# One has no walk, and the other leads from a node to itself. Their released memos are only removed.
WRITE_NONE = ("no_walk", "mode_simple")


def ask_anew(server, request):
    with semipath.connect(server.uri, server.auth) as graph:
        answer = semipath.provenance(graph, **request).to_json()
    return answer["memo"], [[r["source"]["id"], r["target"]["id"], r["value"]] for r in answer["results"]]


def as_users_see(memos):
    return sorted((memo["ends"], memo["value_json"]) for memo in memos)


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_memo_is_used_or_replaced(released_server, name):
    request, rows, memos = (RELEASED[name][part] for part in ("request", "rows", "memos"))
    released_server.run(RESTORE, memos=memos)
    memo, answered = ask_anew(released_server, request)
    assert answered == rows
    assert memo != "off" or name in WRITE_NONE
    assert as_users_see(memos_in(released_server)) == ([] if memo == "off" else as_users_see(memos))
    assert {memo["question"] for memo in memos_in(released_server)} <= {memo["question"] for memo in memos}


@pytest.mark.parametrize("name", RELEASED)
def test_an_outdated_released_memo_is_replaced(released_server, name):
    request, rows, memos = (RELEASED[name][part] for part in ("request", "rows", "memos"))
    released_server.run(RESTORE, memos=[memo | {"data": "0" * 64, "value_json": "77"} for memo in memos])
    writes_none = name in WRITE_NONE
    assert ask_anew(released_server, request) == ("off" if writes_none else "queued", rows)
    assert as_users_see(memos_in(released_server)) == ([] if writes_none else as_users_see(memos))


def test_the_request_that_a_released_memo_holds_can_be_asked_again(released_server):
    with semipath.connect(released_server.uri, released_server.auth) as graph:
        for name, entry in RELEASED.items():
            for memo in entry["memos"] if entry["rows"] else ():
                rows = semipath.provenance(graph, **json.loads(memo["request"]), memoize=False).to_json()
                values = {(row["source"]["id"], row["target"]["id"]): row["value"] for row in rows["results"]}
                assert values.get(tuple(memo["ends"]), "Infinity") == json.loads(memo["value_json"]), name
