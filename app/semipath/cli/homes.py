"""Which managed Neo4j a command means."""

import hashlib
from pathlib import Path
from typing import TYPE_CHECKING

from semipath.store.managed.home import default_home
from semipath.store.managed.server import ManagedServer

if TYPE_CHECKING:
    from semipath.graph.snapshot import Snapshot


def _demos() -> Path:
    return default_home().with_name("demos")


def demo_home(snapshot: "Snapshot") -> Path:
    """One for each graph: loading only adds, so two graphs in one database would run into each other."""
    topology, digest = snapshot.topology, hashlib.sha256()
    for array in (topology.tail, topology.head, topology.edge_type, *snapshot.labels.values()):
        digest.update(array.tobytes())
    digest.update(repr((topology.type_names, list(snapshot.labels))).encode())
    for columns in (snapshot.node_properties, snapshot.edge_properties):
        for name in sorted(columns):
            digest.update(repr((name, columns[name].to_list())).encode())
    return _demos() / digest.hexdigest()[:12]


def server_in(home: Path | None) -> ManagedServer:
    """With no home named: the default one, unless only a demo's server runs."""
    if home is not None:
        return ManagedServer(home)
    servers = [ManagedServer(), *map(ManagedServer, sorted(_demos().glob("*/")))]
    return next((server for server in servers if server.status()), servers[0])
