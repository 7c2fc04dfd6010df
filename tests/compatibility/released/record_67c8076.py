"""Has the release 67c8076 write memos, unfinished batches and jobs, for requests with the fields that it added.

Its memos are written into the database of `home.tar.xz`, so that one server shows whether both releases' are found.
Run this file from its own folder, with a checkout of that release and its `app` folder on PYTHONPATH, and no later one.
"""

import json
import shutil
import tarfile
import tempfile
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from record_e70eb36 import HOME, MEMOS

import semipath

HERE = Path(__file__).parent
_KM = {"source": "a", "target": "d", "pattern": "ROAD+", "weight": "km"}
_MATCH = {"match": "(:Town {id: 'a'})-[:ROAD]->+(:Town {id: 'd'})", "weight": "km", "memoize": True}
_THREE_BEST = {"semiring": {"name": "top_k", "k": 3}, "undirected": True}
REQUESTS = {
    "match": _MATCH,
    "match_walk": _MATCH | {"mode": "walk"},
    "match_parameters": _MATCH | {
        "match": "({id: $start})-[r:ROAD WHERE r.km > $least]->{1,3}(b WHERE b.id IN $ends)",
        "parameters": {"start": "a", "least": 2.5, "ends": ["c", "d"]},
    },
    "match_no_step": _MATCH | {"match": "(a {id: 'c'})-->*(b:Town)"},
    "mode_walk": _KM | {"mode": "walk"},
    "mode_trail": _KM | _THREE_BEST | {"mode": "trail"},
    "mode_acyclic": _KM | _THREE_BEST | {"mode": "acyclic", "paths": True},
    "mode_simple": _KM | {"target": "a", "undirected": True, "mode": "simple"},
    "via": _KM | {"pattern": ".*", "via": ["c"]},
    "via_selectors": _KM | {"via": [["c", "e"], {"label": "Town", "where": {"port": True}}]},
    "parameters": _KM | {"pattern": "ROAD[km > $least OR name = $name]+", "parameters": {"name": "cd", "least": 3}},
    "parameter_in_weight": _KM | {"weight": "km * $rate + toll", "parameters": {"rate": 0.5}},
    "parameter_unread": _KM | {"parameters": {"spare": None}},
    "expression": _KM | {"weight": "km + 2 * toll"},
    "by_type": _KM | {"pattern": ".+", "weight": {"by_type": {"ROAD": "km", "FERRY": 20}}},
    "prev": _KM | {"pattern": "ROAD ROAD[toll > prev.toll]*"},
    "having": _KM | {"target": None, "having": "value > 5", "memoize": True},
    "having_parameter": _KM | {"having": "value < $most", "parameters": {"most": 10}},
    "order": _KM | {"source": "b", "target": None, "order": "descending", "memoize": True},
    "no_part_of_the_key": _KM | {
        "source": "b", "paths": "all", "path_limit": 5, "cut": True, "properties": ["port"], "strict": True,
    },
    "shortest": _KM | {"semiring": "shortest", "weight": "km - 5"},
    "lexicographic": _KM | {"semiring": "lexicographic", "weight": ["toll", "km"]},
    "listing": _KM | {"semiring": "counting", "weight": None, "undirected": True, "mode": "acyclic"},
}  # fmt: skip
BATCHES = {
    "match": {
        "match": "(a)-[r:ROAD WHERE r.km < $most]->+(b)", "parameters": {"most": 9}, "weight": "km",
        "having": "value > 3", "strict": True,
    },
    "mode_and_via": {
        "mode": "acyclic", "via": [["b", {"where": {"id": "c"}}]], "weight": {"by_type": {"ROAD": "km", "FERRY": 20}},
    },
    "what_if": {
        "source": ["a", "b", "c", "d"], "semiring": "lexicographic", "weight": ["km + 1", "toll"],
        "what_if": {
            "remove": [{"node": "c"}, {"step": "FERRY"}],
            "add": [{"source": "b", "target": "a", "type": "ROAD", "properties": {"km": 1, "toll": 0.5}}],
        },
    },
}  # fmt: skip


def _rows(answer):
    return [[row["source"]["id"], row["target"]["id"], row["value"]] for row in answer.to_json()["results"]]


def record_memos(home):
    with tarfile.open(HOME) as archive:
        archive.extractall(home, filter="data")
    lines = []
    with import_module("tests.support.neo4j_fixtures").server_with(home, plugin=False) as server:
        for name, request in REQUESTS.items():
            server.run("MATCH ()-[m:PROVENANCE]->() DELETE m")
            with semipath.connect(server.uri, server.auth) as graph:
                answer = semipath.provenance(graph, **request)
                assert answer.memo == "queued", name
                entry = {"request": request, "rows": _rows(answer)}
            entry["memos"] = [memo for (memo,) in server.run(MEMOS)]
            # Not sorted, since the order of `parameters` is a part of what was asked.
            lines.append(f"{json.dumps(name)}: {json.dumps(entry)}")
    (HERE / "memos-67c8076.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record_batches(graph):
    running = import_module("tests.engine.batch.running")
    for name, request in BATCHES.items():
        folder = HERE / "batches" / name
        folder.mkdir(parents=True)
        (folder / "request.json").write_text(json.dumps(request) + "\n")
        with suppress(semipath.OutOfTime):
            running.batch(graph, folder / "out.parquet", running.cancel_at_half, **request)


def record_jobs(graph):
    """One that is done, and one that the service was stopped before."""
    fixtures = import_module("tests.support.service_fixtures")
    with fixtures.running_service(graph, jobs_dir=HERE / "jobs") as client:
        job = client.post("/jobs", json=BATCHES["match"]).raise_for_status().json()
        fixtures.wait_for(lambda: client.get(f"/jobs/{job['id']}").json()["state"] == "done")
    [folder] = (HERE / "jobs").iterdir()
    limits = import_module("semipath.limits").Limits()
    import_module("semipath.service.jobs.folder").JobFolder(folder, limits).add(
        json.dumps(BATCHES["what_if"])
    )


if __name__ == "__main__":
    for made in ("batches", "jobs"):
        shutil.rmtree(HERE / made, ignore_errors=True)
    record_batches(semipath.read_graph(HERE / "edges.csv"))
    record_jobs(semipath.read_graph(HERE / "edges.csv"))
    with tempfile.TemporaryDirectory() as temporary:
        record_memos(Path(temporary))
