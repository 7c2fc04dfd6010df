"""Has the release e70eb36 write `home.tar.xz`, a managed Neo4j home with memos, and a listing of them.

A memo's digests hold the database's own id, so only that database can show whether they are still found.
Run this file with that release's `app` folder on PYTHONPATH, and no later one's.
"""

import json
import operator
import tarfile
import tempfile
from math import inf
from pathlib import Path

import neo4j

import semipath
from semipath.store.managed.options import ServerOptions, free_port
from semipath.store.managed.server import ManagedServer

HOME, LISTING = Path(__file__).with_name("home.tar.xz"), Path(__file__).with_name("memos-e70eb36.json")
PASSWORD = "a password for tests"
MEMOS = """
MATCH (s)-[m:PROVENANCE]->(t)
RETURN m {.*, computed_at: toString(m.computed_at), ends: [s.id, t.id]} ORDER BY m.question, s.id, t.id
"""
_GRAPH = """
CREATE (a:Town {id: 'a'}), (b:Town {id: 'b', port: true}), (c:Town {id: 'c'}), (d:Town {id: 'd'}), (:Town {id: 'e'}),
  (a)-[:ROAD {km: 4, toll: 1.5, chance: 0.5, access: 'public', name: 'ab'}]->(b),
  (a)-[:ROAD {km: 9, toll: 0.25, chance: 0.75, access: 'staff', name: 'ac'}]->(c),
  (b)-[:ROAD {km: 3, toll: 2.0, chance: 0.25, access: 'public', name: 'bc'}]->(c),
  (c)-[:ROAD {km: 2, toll: 0.5, chance: 0.5, access: 'staff', name: 'cd'}]->(d),
  (b)-[:FERRY {km: 1}]->(d)
"""
_PAIR = {"source": "a", "target": "d", "pattern": "ROAD+"}
_KM = _PAIR | {"weight": "km"}
REQUESTS = {
    "defaults": {"source": "a", "target": "d"},
    "tropical": _KM,
    "default_weight": _PAIR | {"pattern": "(ROAD|FERRY)+", "weight": "toll", "default_weight": 7},
    "within": _KM | {"within": 10},
    "undirected": _KM | {"source": "d", "target": "a", "undirected": True},
    "short_pattern": _KM | {"pattern": "ROAD{1,2}"},
    "inverse": _KM | {"source": "d", "target": "b", "pattern": "^ROAD+"},
    "filter": _KM | {"pattern": "ROAD[km > 3 OR name IN ['cd']]+"},
    "node_filter": _KM | {"pattern": "ROAD[to.port = true] .*"},
    "selector": _KM | {"source": {"label": "Town", "where": {"port": True}}},
    "paths": _KM | {"target": "c", "paths": True},
    "critical": _KM | {"target": "b", "critical": True},
    "algorithm": _KM | {"source": "c", "algorithm": "floyd_warshall"},
    "no_walk": _KM | {"target": "e"},
    "no_walk_asked": _KM | {"source": "d", "target": "a", "memoize": True},
    "one_source": _KM | {"target": None, "memoize": True},
    "one_target": _KM | {"source": None, "memoize": True},
    "all_pairs": {"pattern": "FERRY", "weight": "km", "memoize": True},
    "several_targets": _KM | {"target": ["d", "b"], "memoize": True},
    "pairs": {"pairs": [["b", "d"], ["e", "a"]], "pattern": "ROAD+", "weight": "km", "memoize": True},
    "boolean": _PAIR | {"semiring": "boolean"},
    "counting": _PAIR | {"semiring": "counting"},
    "top_k": _KM | {"semiring": {"name": "top_k", "k": 2}, "paths": True},
    "widest": _KM | {"semiring": "widest"},
    "longest": _KM | {"semiring": "longest"},
    "viterbi": _PAIR | {"semiring": "viterbi", "weight": "chance"},
    "real": _PAIR | {"semiring": "real", "weight": "chance"},
    "security": _PAIR | {"semiring": {"name": "security", "levels": ["public", "staff"]}, "weight": "access"},
    "pareto": _PAIR | {"semiring": "pareto", "weight": ["km", "toll"]},
    "polynomial": _PAIR | {"semiring": "polynomial", "weight": "name"},
    "own_semiring": _KM | {"semiring": "released_costs"},
    "own_lattice": _PAIR | {"semiring": "released_access", "weight": "access"},
}


def register_semirings():
    """Built-in functions read the same under any Python."""
    laws = semipath.Laws(selective=True, closed=0)
    semipath.register_semiring("released_costs", zero=inf, one=0, plus=min, times=operator.add, laws=laws)
    semipath.register_lattice("released_access", [["closed", "staff", "public"]])


def _ask_all(running):
    listing, seen = {}, []
    with neo4j.GraphDatabase.driver(running.uri, auth=running.auth) as driver:
        driver.execute_query(_GRAPH)
        for name, request in REQUESTS.items():
            with semipath.connect(running.uri, running.auth) as graph:
                answer = semipath.provenance(graph, **request).to_json()
            memos = [memo for (memo,) in driver.execute_query(MEMOS).records if memo not in seen]
            assert answer["memo"] == "queued", name
            seen += memos
            rows = [[row["source"]["id"], row["target"]["id"], row["value"]] for row in answer["results"]]
            listing[name] = {"request": request, "rows": rows, "memos": memos}
    return listing


def _anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def record(home):
    server = ManagedServer(home)
    server.home.create()
    server.home.write_state(server.home.read_state())
    server.home.own_settings.parent.mkdir()
    server.home.own_settings.write_text("db.tx_log.preallocate=false\n")
    options = ServerOptions(bolt_port=free_port(), http_port=free_port(), password=PASSWORD, plugin=False)
    try:
        listing = _ask_all(server.start(options))
    finally:
        server.stop()
    lines = [f"{json.dumps(name)}: {json.dumps(entry, sort_keys=True)}" for name, entry in listing.items()]
    LISTING.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    with tarfile.open(HOME, "w:xz") as archive:
        for name in ("semipath-home.json", "conf/custom.conf", "data"):
            archive.add(home / name, name, filter=_anonymous)


if __name__ == "__main__":
    register_semirings()
    with tempfile.TemporaryDirectory() as folder:
        record(Path(folder))
