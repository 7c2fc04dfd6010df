"""A fill-reducing order, from the topology alone."""

import subprocess
import sys
import tempfile

import numpy as np

from semipath.arrays import Indices, Offsets
from semipath.control import Control
from semipath.errors import LimitExceeded
from semipath.index import ordering_process

# The libraries hold the GIL and cannot be stopped, so all but brief runs get a process of their own.
MOST_ARCS_IN_PROCESS = 40_000
_POLL_SECONDS = 0.02


def undirected_graph(vertex_count: int, tail: Indices, head: Indices) -> tuple[Offsets, Offsets]:
    """Each vertex's neighbours in either direction, once each and without itself."""
    apart = tail != head
    ends = tail[apart].astype(np.int64), head[apart].astype(np.int64)
    keys = np.concatenate([ends[0] << 32 | ends[1], ends[1] << 32 | ends[0]])
    keys.sort()
    keys = keys[np.diff(keys, prepend=-1) != 0]
    return np.searchsorted(keys, np.arange(vertex_count + 1) << 32), keys & 0xFFFFFFFF


def elimination_places(first: Offsets, neighbours: Offsets, control: Control) -> Indices:
    if not len(neighbours):
        return np.arange(len(first) - 1, dtype=np.int32)
    if len(neighbours) <= MOST_ARCS_IN_PROCESS:
        return np.asarray(ordering_process.places_in_order(first, neighbours))
    with tempfile.TemporaryFile() as graph, tempfile.TemporaryFile() as order:
        for part in (np.array([len(first) - 1]), first, neighbours):
            graph.write(np.ascontiguousarray(part, np.int64).data)
        graph.seek(0)
        with subprocess.Popen(
            [sys.executable, "-P", ordering_process.__file__], stdin=graph, stdout=order
        ) as process:
            _wait(process, control)
        order.seek(0)
        return np.frombuffer(order.read(), np.int32).copy()


def _wait(process: subprocess.Popen[bytes], control: Control) -> None:
    try:
        while process.returncode is None:
            try:
                process.wait(_POLL_SECONDS)
            except subprocess.TimeoutExpired:
                control.check()
    finally:
        process.kill()
    if process.returncode:
        raise LimitExceeded(
            f"Ordering the graph failed with status {process.returncode}, most likely for want of memory. "
            "Free some, or use an algorithm that needs no order."
        )
