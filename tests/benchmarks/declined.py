"""The questions that an index guides, on payments, where none is built: beside the checkout in SEMIPATH_BASELINE.

As a script it times them with whichever Semipath it imports, through the public functions alone.
"""

import json
import os
import subprocess
import sys
import time
from statistics import median

import semipath
from tests.benchmarks.measuring import Comparison
from tests.benchmarks.payments import payments

_ACCOUNTS, _TURNS, _ROUNDS = 50_000, 11, 3


def _questions(graph, ends):
    def ask(source, target, **fields):
        return semipath.provenance(graph, source=source, target=target, weight="amount", **fields)

    def closed(turn):
        pair = ends[turn], ends[-turn - 1]
        steps = [step for row in ask(*pair, paths=True).results for step in row["paths"][0]["relationships"]]
        changes = {"remove": [{"element_id": step["element_id"]} for step in steps[:1]]}
        return lambda: ask(*pair, what_if=changes).value

    def pair(**fields):
        return lambda turn: lambda: ask(ends[turn], ends[-turn - 1], **fields).value

    def total(source, target):
        return float(ask(source, target).to_arrow()["value"].to_numpy().sum())

    return {
        "a pair with a relationship of its route closed": closed,
        "a pair under a new filter": lambda turn: pair(pattern=f".[amount < {9000 + turn}]*")(turn),
        "a pair with `critical`": pair(critical=True),
        "a pair's ten best": pair(semiring={"name": "top_k", "k": 10}),
        "one source to all nodes": lambda turn: lambda: total(ends[turn], None),
        "a table of 20 by 20": lambda turn: lambda: total(ends[turn : turn + 20], ends[-20:]),
    }


def _measured():
    table = payments(_ACCOUNTS, 10 * _ACCOUNTS)
    ends, found = list(dict.fromkeys(table["source"].to_pylist()[:200])), {}
    for work, prepared in _questions(semipath.read_graph(table), ends).items():
        times, values = [], []
        for question in map(prepared, range(_TURNS + 1)):
            started = time.perf_counter()
            values.append(question())
            times.append(time.perf_counter() - started)
        found[work] = median(times[1:]), values
    return found


def rows(data):
    def measured(**variables):
        command = [sys.executable, "-m", __name__]
        return json.loads(subprocess.check_output(command, env=os.environ | variables))

    baseline = os.environ.get("SEMIPATH_BASELINE")
    rounds = [(measured(), measured(PYTHONPATH=baseline) if baseline else None) for _ in range(_ROUNDS)]
    for work in rounds[0][0]:
        ours, peer = median(own[work][0] for own, _ in rounds), ()
        if baseline:
            assert all(own[work][1] == theirs[work][1] for own, theirs in rounds), work
            peer = "the baseline", median(theirs[work][0] for _, theirs in rounds), 1
        yield Comparison(f"500,000 payments, {work}", ours, *peer)


if __name__ == "__main__":
    json.dump(_measured(), sys.stdout)
