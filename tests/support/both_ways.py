"""Questions that between them reach the kernels. As a script, it answers them all without the compiler."""

import json
import random
import sys

import pyarrow as pa

import semipath
from semipath import compiling, kernel_cache, uncompiled
from semipath.graph.overlay import Commit, committed
from semipath.graph.source import MemoryGraph
from semipath.graph.texts import text_hashes
from tests.support.graphs import graph_of, grid_edges

NODES = [f"n{number}" for number in range(16)]
PAIR = {"source": "n0", "target": "n15"}
COSTS = PAIR | {"weight": "w"}
WALKS = [
    *(
        COSTS | {"algorithm": name, "paths": True}
        for name in ("auto", "dijkstra", "mohri", "node_elimination", "floyd_warshall", "index", "auto")
    ),
    COSTS | {"critical": True, "cut": True, "paths": "all"},
    COSTS | {"source": NODES[:8], "cut": {"budget": 1}},
    COSTS | {"pattern": ".[w < 8 and to.name starts with 'x']*", "what_if": {"remove": [{"node": "n1"}]}},
    COSTS | {"pattern": ".[prev.w is null or w >= prev.w - 4]*", "paths": True},
    COSTS | {"weight": "w + coalesce(prev.p, 0)", "via": ["n3"]},
    {"match": "(a)-[f]->()-[r WHERE r.w >= f.w]->{1,3}(a)", "semiring": "counting"},
    COSTS | {"weight": "w * 3000000000 / 7 + w % 3", "via": ["n3"]},
    COSTS | {"semiring": {"name": "top_k", "k": 3}, "paths": True},
    COSTS | {"semiring": {"name": "top_k", "k": 3}, "paths": True, "algorithm": "mohri"},
    COSTS | {"semiring": {"name": "top_k", "k": 4}, "paths": True, "mode": "acyclic"},
    PAIR | {"semiring": "pareto", "weight": ["w", "p"], "paths": True},
    PAIR | {"semiring": "counting", "mode": "acyclic"},
    PAIR | {"semiring": "counting", "pattern": ".{1,6}"},
    PAIR | {"semiring": "real", "weight": "p / 8"},
    PAIR | {"semiring": "real", "weight": "p / 8", "algorithm": "iteration"},
    PAIR | {"semiring": "viterbi", "weight": "p"},
    PAIR | {"semiring": "real", "weight": "p"},
    PAIR | {"semiring": "longest", "weight": "w", "pattern": ".{1,8}", "paths": True},
    PAIR | {"semiring": "pareto", "weight": ["w", "p"], "algorithm": "guided"},
    COSTS | {"semiring": {"name": "top_k", "k": 2}, "algorithm": "guided", "paths": True},
    COSTS | {"algorithm": "guided", "what_if": {"remove": [{"node": "n4"}]}},
    COSTS | {"mode": "trail", "paths": "all"},
    COSTS | {"semiring": {"name": "top_k", "k": 9}, "mode": "trail", "pattern": "(. .)*"},
    PAIR | {"semiring": {"name": "features", "dimensions": ["min_max"]}, "weight": ["w"], "within": [40]},
    PAIR | {"semiring": "longest", "weight": "w", "mode": "acyclic", "paths": True},
    PAIR | {"semiring": "real", "weight": "w / 4", "mode": "acyclic", "paths": "all", "path_limit": 3},
    PAIR | {"semiring": "posbool", "pattern": ".{1,6}"},
    PAIR | {"semiring": "polynomial", "pattern": ".{1,6}"},
    PAIR | {"semiring": "boolean", "undirected": True},
    {"source": "n0", "weight": "w", "paths": True, "pattern": "(. .)*"},
    COSTS | {"per": "relationship", "mode": "acyclic"},
    COSTS | {"per": "source", "target": ["n14", "n15"], "pattern": ".{2,8}", "mode": "trail"},
    {"target": ["n14", "n15"], "per": "source"},
    {"target": "n15", "pattern": ".{1,3}", "per": "node", "measure": "sources"},
    {"target": "n15", "pattern": "(. .)+", "per": "node", "measure": "cut_off"},
    {"source": "n0", "weight": "w", "algorithm": "index"},
    {"source": NODES[:12], "target": NODES[3:], "weight": "w", "algorithm": "index"},
    {"match": "(a {name: 'x3'})-[r:R WHERE r.w > 1]->{1,3}(b)", "semiring": "counting"},
]  # fmt: skip
NEAR = {"source": "n0", "target": "n5", "probability": "p", "pattern": ".{1,4}"}
CHANCES = [
    PAIR | {"probability": "p", "method": "exact", "importance": True},
    PAIR | {"probability": "p", "method": "exact", "importance": True, "undirected": True},
    PAIR | {"probability": "p", "method": "exact", "pattern": "(. .)*", "node_probability": 0.9},
    PAIR | {"probability": "p", "method": "sample", "importance": True, "epsilon": 0.05, "seed": 1},
    NEAR | {"weight": "w", "deadline": 12, "method": "exact", "routes": 2},
    PAIR | {"probability": "case when w > 7 then 1 else p end", "method": "exact"},
    NEAR | {"weight": {"values": "times", "probabilities": "odds"}, "deadline": 19, "method": "exact"},
    NEAR
    | {
        "weight": {"mean": "w", "deviation": "p"},
        "deadline": 12,
        "method": "sample",
        "epsilon": 0.1,
        "seed": 1,
        "routes": 2,
    },
]


def _graph():
    chance = random.Random(5)

    def properties():
        least = chance.randint(1, 9)
        return {"w": least, "p": chance.randint(3, 9) / 10, "times": [least, 9], "odds": [0.25, 0.75]}

    edges = [(f"n{a}", kind, f"n{b}", own) for a, kind, b, own in grid_edges(4, properties)]
    return graph_of(edges, {f"n{number}": {"name": f"x{number}"} for number in range(16)})


def _after_a_commit():
    graph = graph_of(grid_edges(6, lambda: 3), range(36))
    semipath.provenance(graph, source=0, target=35, weight="w", algorithm="index")
    later = MemoryGraph(committed(graph._whole, Commit(edge_properties={"w": {0: 1}})))
    return semipath.provenance(later, source=0, target=35, weight="w", algorithm="index").value


def answers():
    graph, found = _graph(), []
    for ask, questions in ((semipath.provenance, WALKS), (semipath.probability, CHANCES)):
        for question in questions:
            body = ask(graph, **question).to_json()
            found.append({name: part for name, part in body.items() if name != "stats"})
    formula = semipath.provenance(graph, **PAIR, semiring="polynomial", pattern=".{1,6}")
    found.append(formula.evaluate("tropical", "w"))
    semipath.check_laws("tropical")
    found.append(text_hashes(pa.array(["", "é", "x" * 99])).tolist())
    found.append(_after_a_commit())
    return json.loads(json.dumps(found))


def sum_of_derivations():
    """Datalog's joins are always compiled, and its sums are not."""
    program = """
    .decl part(whole: number, own: number) .decl needs(whole: number, own: number) .output needs
    part(1, 2). part(1, 3). part(2, 4). part(3, 4). part(4, 5). part(6, 6).
    needs(x, y) :- part(x, y). needs(x, z) :- needs(x, y), part(y, z).
    """
    return semipath.datalog(None, program, semiring="counting").to_json()["relations"]


if __name__ == "__main__":
    kernels_run, run = set(), uncompiled.run

    def run_and_note(function, *rest):
        kernels_run.add(f"{function.__module__}.{function.__name__}")
        return run(function, *rest)

    # A module's constants go into its kernels' digest, which must be taken before this one changes.
    kernel_cache.folder_for(compiling.stopped)
    uncompiled.run, compiling.UNCOMPILED_SECONDS = run_and_note, 1e6
    found, compiled = answers(), compiling.compilations()
    json.dump([found, sum_of_derivations(), sorted(kernels_run), compiled], sys.stdout)
