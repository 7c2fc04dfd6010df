"""Records what a release loads from each of `files`: in loaded.json for e70eb36, and in dated.json for 67c8076.

With that version's `app` folder first on PYTHONPATH: `python -m tests.store.loading.released.record NAME.json`.
"""

import json
import sys
import tempfile
from pathlib import Path

import semipath
from semipath.formats.reader import read_snapshot
from semipath.store.loading.loader import load_snapshot
from tests.store.loading.released.files import write_dated_files, write_files
from tests.support.neo4j_fixtures import PASSWORD, ManagedTestServer


def record(server, *paths):
    server.empty()
    with semipath.connect(server.uri, ("neo4j", PASSWORD)) as graph:
        load_snapshot(graph, read_snapshot(*paths))
    nodes = server.run("MATCH (n) RETURN labels(n), properties(n) ORDER BY n.id")
    edges = server.run("MATCH (a)-[r]->(b) RETURN a.id, type(r), b.id, properties(r) ORDER BY a.id, b.id")
    return {"nodes": list(map(list, nodes)), "relationships": list(map(list, edges))}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home, tempfile.TemporaryDirectory() as folder:
        server = ManagedTestServer(Path(home), plugin=False)
        try:
            if sys.argv[1] == "dated.json":
                files = write_dated_files(Path(folder))
            else:
                files = {name: [path] for name, path in write_files(Path(folder)).items()}
            loaded = {name: record(server, *paths) for name, paths in files.items()}
        finally:
            server.stop()
    lines = [f"{json.dumps(name)}: {json.dumps(graph, default=str)}" for name, graph in loaded.items()]
    Path(__file__).with_name(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n")
