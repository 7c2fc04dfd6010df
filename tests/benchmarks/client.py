"""The Python client against `requests`, with the service in a process of its own."""

import random
import tempfile
from pathlib import Path

import requests

import semipath
from tests.benchmarks.measuring import compare, compare_each
from tests.support.graphs import grid_edges
from tests.support.service_fixtures import ServiceProcess

_SIDE = 32
_ENDS = list(range(1000))


def rows(data):
    chance = random.Random(1)
    lines = [
        f"{tail},{head},{own}\n" for tail, _, head, own in grid_edges(_SIDE, lambda: chance.randint(1, 99))
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "grid.csv")
        path.write_text("".join(["source,target,w\n", *lines]))
        with (
            ServiceProcess({}, "--graph", str(path)) as service,
            semipath.connect(service.url) as graph,
            requests.Session() as session,
        ):
            # The peer, too, is spared looking up a proxy for each request.
            session.trust_env = False

            def bare(**fields):
                return session.post(f"{service.url}/provenance", json=fields).json()

            table = {"source": _ENDS, "target": _ENDS, "weight": "w"}
            values = semipath.provenance(graph, **table).to_arrow()["value"].to_pylist()
            assert (
                values == [row["value"] for row in bare(**table, limit=10**6)["results"]]
                and len(values) == 10**6
            )
            yield compare(
                "A million rows from a service, through the client to Arrow",
                lambda: semipath.provenance(graph, **table).to_arrow(),
                "JSON through `requests`",
                lambda: bare(**table, limit=10**6),
                5,
                5,
            )
            yield compare_each(
                "One pair from a service, through the client",
                lambda s, t: semipath.provenance(graph, source=s, target=t, weight="w").value,
                "`requests`, on an open connection",
                lambda s, t: bare(source=s, target=t, weight="w")["value"],
                iter(lambda: chance.sample(_ENDS, 2), None),
                0.8,
                1000,
            )
