"""Records in loaded.json what Semipath 0.1 loads from each of `files`.

With that version's `app` folder first on PYTHONPATH: `python -m tests.store.loading.released.record`.
"""

import json
import tempfile
from pathlib import Path

import semipath
from semipath.formats.reader import read_snapshot
from semipath.store.loading.loader import load_snapshot
from tests.store.loading.released.files import write_files
from tests.support.neo4j_fixtures import PASSWORD, ManagedTestServer


def record(server, path):
    server.empty()
    with semipath.connect(server.uri, ("neo4j", PASSWORD)) as graph:
        load_snapshot(graph, read_snapshot(path))
    nodes = server.run("MATCH (n) RETURN labels(n), properties(n) ORDER BY n.id")
    edges = server.run("MATCH (a)-[r]->(b) RETURN a.id, type(r), b.id, properties(r) ORDER BY a.id, b.id")
    return {"nodes": list(map(list, nodes)), "relationships": list(map(list, edges))}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home, tempfile.TemporaryDirectory() as folder:
        server = ManagedTestServer(Path(home), plugin=False)
        try:
            loaded = {name: record(server, path) for name, path in write_files(Path(folder)).items()}
        finally:
            server.stop()
    lines = [f"{json.dumps(name)}: {json.dumps(graph, default=str)}" for name, graph in loaded.items()]
    Path(__file__).with_name("loaded.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
