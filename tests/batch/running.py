"""Batches as the tests run and read them."""

import random

import networkx
import pyarrow.parquet as pq

from semipath.batch.run import COMPUTING, run_batch
from semipath.control import Control
from semipath.language.fields import parse_request
from semipath.query.request import ProvenanceRequest
from tests.support.graphs import grid_edges


def batch(graph, out, on_progress=None, scheduler=None, **fields):
    """`on_progress(control, done, total)` hears of each finished part."""

    def progress(task, done, total):
        if on_progress and task == COMPUTING:
            on_progress(control, done, total)

    request = parse_request(ProvenanceRequest, fields)
    with Control(request.timeout, progress=progress) as control:
        return run_batch(graph, request, out, control, scheduler)


def cancel_at_half(control, done, total):
    if 2 * done >= total:
        control.cancel()


def rows_of(source):
    table = source.to_arrow() if hasattr(source, "to_arrow") else pq.read_table(source)
    return list(zip(*table.to_pydict().values(), strict=True))


def streets(side, seed=0):
    chance = random.Random(seed)
    edges = grid_edges(side, lambda: chance.randint(1, 99))
    return [(f"n{source}", kind, f"n{target}", cost) for source, kind, target, cost in edges]


def distances(edges):
    """By NetworkX, as sorted rows."""
    graph = networkx.MultiDiGraph((source, target, {"weight": cost}) for source, _, target, cost in edges)
    lengths = networkx.all_pairs_dijkstra_path_length(graph)
    return sorted((source, target, cost) for source, costs in lengths for target, cost in costs.items())
