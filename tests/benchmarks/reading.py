"""Reading files, by CPU time: plain lists against another checkout, and each reader at ten times the size.

SEMIPATH_BASELINE is the `app` folder of the checkout to compare with. Each reading has a process of its own, so that
its peak memory can be told.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from tests.benchmarks.measuring import Comparison

PLAIN_EDGES = 1_000_000
SMALL_EDGES = 20_000
# The first, tiny file takes the imports out of the figures.
READ = """
import json, sys, time, warnings
from semipath.formats.reader import read_snapshot
warnings.simplefilter("ignore")
def peak():
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024
read_snapshot(sys.argv[1])
before, times = peak(), []
for _ in range(int(sys.argv[3])):
    started = time.process_time()
    edges = read_snapshot(sys.argv[2]).topology.edge_count
    times.append(time.process_time() - started)
print(json.dumps([min(times), peak() - before, edges]))
"""


def measured(tiny, path, edges, repeats, code=None):
    """CPU seconds, and the megabytes by which the process's peak grew."""
    environment = os.environ | ({"PYTHONPATH": code} if code else {})
    command = [sys.executable, "-c", READ, tiny, path, str(repeats)]
    seconds, megabytes, found = json.loads(subprocess.check_output(command, env=environment))
    assert found == edges
    return seconds, megabytes


def triples(count):
    chance, nodes = np.random.default_rng(1), count // 5
    return list(zip(*(1 + chance.integers(most, size=count) for most in (nodes, nodes, 9999)), strict=True))


def lines(head, node, edge, count):
    nodes = (node.format(n=number) for number in range(1, count // 5 + 1)) if node else ()
    edges = (edge.format(i=i, a=a, b=b, w=w) for i, (a, b, w) in enumerate(triples(count)))
    return "\n".join([head.format(nodes=count // 5, edges=count), *nodes, *edges, ""]).lstrip()


TEXTS = {
    "APOC's CSV": ("_id,_labels,name,_start,_end,_type,w", "{n},:A,x{n},,,,", ",,,{a},{b},T,{w}"),
    "APOC's JSON": (
        "",
        '{{"type":"node","id":"{n}","labels":["A"],"properties":{{"name":"x{n}"}}}}',
        '{{"type":"relationship","id":"{i}","label":"T","properties":{{"w":{w}}},'
        '"start":{{"id":"{a}"}},"end":{{"id":"{b}"}}}}',
    ),
    "Browser's CSV": ("source,target,w", "", '"""x{a}""","""x{b}""",{w}'),
    "neo4j-admin's id spaces and dates": (":START_ID(A),:END_ID(B),on:date", "", "{a},{b},{w:04}-01-01"),
    "Per-cent signs": ("source,target,share", "", "{a},{b},{w}%"),
    "KONECT": ("% asym positive", "", "{a} {b}\t{w}"),
    "Matrix Market": (
        "%%MatrixMarket matrix coordinate integer general\n{nodes} {nodes} {edges}",
        "",
        "{a} {b} {w}",
    ),
    "NetworkX's edge list": ("", "", "{a} {b} {{'weight': {w}.{i}}}"),
    "Turtle": ("@prefix : <http://example.org/> .", "", ":n{a} :p{w} [] ."),
}


def plain_files(folder, count):
    a, b, w = map(np.array, zip(*triples(count), strict=True))
    table = pa.table({"source": a, "target": b, "type": np.where(w % 2, "BUS", "TRAM"), "time": w / 4})
    pyarrow.csv.write_csv(table, folder / f"{count}.csv", pyarrow.csv.WriteOptions(quoting_style="none"))
    pyarrow.parquet.write_table(table, folder / f"{count}.parquet")
    return folder / f"{count}.csv", folder / f"{count}.parquet"


def rows(data):
    with tempfile.TemporaryDirectory() as name:
        folder, baseline = Path(name), os.environ.get("SEMIPATH_BASELINE")
        for tiny, path in zip(plain_files(folder, 10), plain_files(folder, PLAIN_EDGES), strict=True):
            ours, _ = measured(tiny, path, PLAIN_EDGES, 5)
            work = f"A million edges from `{path.suffix}`"
            if baseline:
                yield Comparison(
                    work, ours, "the baseline", measured(tiny, path, PLAIN_EDGES, 5, baseline)[0], 1
                )
            else:
                yield Comparison(work, ours)
        for kind, forms in TEXTS.items():
            sizes = (10, SMALL_EDGES, 10 * SMALL_EDGES)
            for count in sizes:
                (folder / str(count)).write_text(lines(*forms, count))
            small, large = (measured(folder / "10", folder / str(count), count, 1) for count in sizes[1:])
            work = f"{kind}: {sizes[2]:,} edges, in {large[1]:.0f} MB"
            yield Comparison(work, large[0], f"ten times a tenth, in {10 * small[1]:.0f} MB", 10 * small[0])
