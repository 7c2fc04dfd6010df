"""Time and memory as road networks grow: `python -m tests.benchmarks.scale`. Each runs in a new process."""

import lzma
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pyarrow.csv
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import semipath
from semipath.graph.column import Column
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import MemoryGraph
from tests.benchmarks.measuring import median_seconds, seconds
from tests.benchmarks.networks import new_york

_NEW_YORK_NODES = 264_346
_PAIRS = 2000
_HEADER = """\
| Graph | Nodes | Relationships | Bytes a relationship | One source | Index built | A pair from it | Peak memory |
|---|--:|--:|--:|--:|--:|--:|--:|"""


def _both_ways(node_count, tail, head):
    weight = np.random.default_rng(0).integers(1, 1001, len(tail))
    return node_count, np.r_[tail, head], np.r_[head, tail], np.r_[weight, weight]


def _generated(node_count):
    """A square grid with three in ten of its streets taken out, which leaves New York's mean degree."""
    side = round(node_count**0.5)
    nodes = np.arange(side * side, dtype=np.int32).reshape(side, side)
    tail = np.r_[nodes[:, :-1].ravel(), nodes[:-1].ravel()]
    head = np.r_[nodes[:, 1:].ravel(), nodes[1:].ravel()]
    kept = np.random.default_rng(0).random(len(tail)) < 0.69
    return _both_ways(side * side, tail[kept], head[kept])


def _north_east(data):
    with lzma.open(data / "roads/northeast-unweighted.tw.xz") as file:
        node_count = int(next(line for line in file if line.startswith(b"p")).split()[2])
        options = pyarrow.csv.ReadOptions(column_names=["u", "v"]), pyarrow.csv.ParseOptions(delimiter=" ")
        ends = pyarrow.csv.read_csv(file, *options)
    return _both_ways(node_count, *(ends[name].to_numpy().astype(np.int32) - 1 for name in "uv"))


def _new_york(data):
    network = new_york.__wrapped__(data)
    return network.node_count, network.tail, network.head, network.properties["weight"]


_GRAPHS = {
    "New York": _new_york,
    "North-east": _north_east,
    "Generated, New York's size": lambda data: _generated(_NEW_YORK_NODES),
    "Generated, ten times that": lambda data: _generated(10 * _NEW_YORK_NODES),
    "Generated, five million": lambda data: _generated(5_000_000),
}


class _PeakMemory(threading.Thread):
    """Of this process and its children together, since METIS runs in one."""

    peak = 0

    def run(self):
        own = psutil.Process()
        while True:
            with suppress(psutil.Error):
                self.peak = max(self.peak, sum(each.memory_info().rss for each in (own, *own.children())))
            time.sleep(0.05)


def _measure(name, data):
    memory = _PeakMemory(daemon=True)
    memory.start()
    node_count, tail, head, weight = _GRAPHS[name](data)
    keys, weights = (Column.from_arrow(pyarrow.array(values)) for values in (np.arange(node_count), weight))
    snapshot = Snapshot.build(keys, tail, head, np.zeros(len(tail), np.int32), ["ROAD"], {"weight": weights})
    graph, source = MemoryGraph(snapshot), int(tail[len(tail) // 4])
    pairs = np.random.default_rng(1).integers(node_count, size=(_PAIRS, 2))

    def ask(**fields):
        return semipath.provenance(graph, weight="weight", **fields).to_arrow()["value"].to_numpy()

    ask(source=source)
    size = snapshot.nbytes + snapshot.topology.derived.nbytes
    searching = median_seconds(lambda: ask(source=source), 5)
    building = seconds(lambda: ask(pairs=[(source, source)], algorithm="index"))
    listed = pairs.tolist()
    climbing = median_seconds(lambda: ask(pairs=listed, algorithm="index"), 5) / _PAIRS
    peak = memory.peak
    expected = dijkstra(csr_array((weight.astype(float), (tail, head)), (node_count,) * 2), indices=source)
    assert np.array_equal(ask(source=source), expected[expected < np.inf])
    assert np.array_equal(
        ask(pairs=[(source, target) for _, target in listed], algorithm="index"), expected[pairs[:, 1]]
    )
    print(
        f"| {name} | {node_count:,} | {len(tail):,} | {size / len(tail):.0f} | {searching * 1e3:.0f} ms "
        f"| {building:.1f} s | {climbing * 1e6:.0f} µs | {peak / 1e9:.1f} GB |"
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        _measure(sys.argv[1], Path(os.environ["SEMIPATH_DATA"]))
    else:
        print(_HEADER, flush=True)
        for graph_name in _GRAPHS:
            subprocess.run([sys.executable, "-m", "tests.benchmarks.scale", graph_name], check=True)
