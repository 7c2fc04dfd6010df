"""All pairs of Paris through `semipath batch`: its time, and its peak memory, which must stay within 2 GB.

python -m tests.benchmarks.all_pairs [--sources N]
"""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.csv
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

MOST_BYTES = 2_000_000_000
_CHECKED_SOURCES = 20


@dataclass(frozen=True)
class Measurement:
    sources: int
    rows: int
    seconds: float
    cpu_seconds: float
    peak_bytes: int
    file_bytes: int

    def __str__(self):
        return (
            f"{self.rows:,} rows from {self.sources:,} sources in {self.seconds:.1f} s "
            f"({self.cpu_seconds:.1f} s of CPU), with a peak of {self.peak_bytes / 1e6:,.0f} MB in memory "
            f"and {self.file_bytes / 1e6:,.0f} MB on disk"
        )


def measure(data, source_count=None):
    """The whole command, in a process of its own. Its rows are checked before they are reported."""
    edges, nodes = data / "paris" / "edges.csv", data / "paris" / "nodes.csv"
    keys = _read(nodes)["id"].to_pylist()
    sources = keys if source_count is None else random.Random(0).sample(keys, source_count)
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "pairs.parquet")
        command = [sys.executable, "-m", "semipath", "batch", "--graph", edges, "--nodes", nodes]
        command += ["--request", "-", "--weight", "time", "--out", out]
        # Once for the kernels, so that compiling is no part of the figures.
        _run(command, {"source": keys[:2]})
        started = time.perf_counter()
        usage = _run(command, {} if source_count is None else {"source": sources})
        seconds = time.perf_counter() - started
        rows = _check(out, _read(edges), keys, sources)
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Measurement(
            len(sources), rows, seconds, usage.ru_utime + usage.ru_stime, peak, out.stat().st_size
        )


def _read(path):
    texts = dict.fromkeys(("id", "source", "target"), pa.string())
    return pyarrow.csv.read_csv(path, convert_options=pyarrow.csv.ConvertOptions(column_types=texts))


def _run(command, request):
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
        process.stdin.write(json.dumps(request).encode())
        process.stdin.close()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, "the batch failed"
    return usage


def _check(out, edges, keys, sources):
    """Every source is there, and some have exactly SciPy's rows. Returns the number of rows."""
    place = {key: number for number, key in enumerate(keys)}
    least = {}
    for tail, head, cost in zip(
        *(edges[name].to_pylist() for name in ("source", "target", "time")), strict=True
    ):
        pair = place[tail], place[head]
        least[pair] = min(cost, least.get(pair, cost))
    matrix = csr_array(
        (list(least.values()), tuple(np.array(list(least), np.int32).T)), shape=(len(keys),) * 2
    )
    counts = dict(
        duckdb.execute("SELECT source, count(*) FROM read_parquet(?) GROUP BY ALL", [str(out)]).fetchall()
    )
    assert counts.keys() == set(sources)
    for source in random.Random(1).sample(sources, min(_CHECKED_SOURCES, len(sources))):
        costs = dijkstra(matrix, indices=place[source])
        found = duckdb.execute(
            "SELECT target, value FROM read_parquet(?) WHERE source = ?", [str(out), source]
        )
        assert sorted(found.fetchall()) == sorted(
            (keys[node], costs[node]) for node in np.flatnonzero(costs < np.inf)
        )
    return sum(counts.values())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sources", type=int, help="only so many sources, drawn at random")
    measured = measure(Path(os.environ["SEMIPATH_DATA"]), parser.parse_args().sources)
    print(measured)
    sys.exit("That is more memory than 2 GB." if measured.peak_bytes > MOST_BYTES else 0)
