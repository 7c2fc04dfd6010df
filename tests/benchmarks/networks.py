"""The benchmark's networks, as plain arrays for the peers and as graphs for Semipath."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import scipy.sparse

import semipath


@dataclass(frozen=True)
class Network:
    """Nodes are numbered from 0, and that number is their key. `properties` has an array for each name."""

    node_count: int
    tail: np.ndarray
    head: np.ndarray
    properties: dict

    @cached_property
    def graph(self):
        edges = pa.table({"source": self.tail, "target": self.head, **self.properties})
        return semipath.read_graph(edges, nodes=pa.table({"id": np.arange(self.node_count)}))

    def matrix(self, name):
        """Of parallel arcs, SciPy would add the values up: keep the least."""
        values = self.properties[name]
        order = np.lexsort((values, self.head, self.tail))
        tail, head, values = self.tail[order], self.head[order], values[order].astype(np.float64)
        first = np.r_[True, (tail[1:] != tail[:-1]) | (head[1:] != head[:-1])]
        return scipy.sparse.csr_array((values[first], (tail[first], head[first])), (self.node_count,) * 2)

    def random_nodes(self, *shape):
        return np.random.default_rng(1).integers(self.node_count, size=shape).tolist()


def _with_made_up_values(node_count, tail, head, properties):
    """`level` and its two fellows are clearances; `share` sends on nine tenths of what reaches a node."""
    random = np.random.default_rng(0)
    levels = {name: random.integers(1001, size=len(tail)) for name in ("level", "second", "third")}
    share = 0.9 / np.bincount(tail)[tail]
    return Network(node_count, tail, head, {**properties, **levels, "share": share})


def _roads(path):
    lines = pd.read_csv(path, sep=" ", comment="c", names=["kind", "tail", "head", "weight"], dtype=str)
    node_count = int(lines[lines.kind == "p"]["head"].iloc[0])
    tail, head, weight = lines[lines.kind == "a"].iloc[:, 1:].to_numpy(np.int64).T
    return _with_made_up_values(node_count, tail - 1, head - 1, {"weight": weight})


@cache
def new_york(data):
    return _roads(data / "roads/new-york.gr.gz")


@cache
def rome(data):
    return _roads(data / "roads/rome99.gr")


@cache
def paris(data):
    edges, keys = pd.read_csv(data / "paris/edges.csv"), pd.Index(pd.read_csv(data / "paris/nodes.csv")["id"])
    tail, head = keys.get_indexer(edges["source"]), keys.get_indexer(edges["target"])
    return _with_made_up_values(
        len(keys), tail, head, {name: edges[name].to_numpy() for name in ("time", "distance")}
    )


def by_target(answer, node_count, zero=np.inf):
    """A one-source answer in single numbers, as a dense array."""
    table, values = answer.to_arrow(), np.full(node_count, zero)
    values[table["target"].to_numpy().astype(np.int64)] = table["value"].to_numpy()
    return values
