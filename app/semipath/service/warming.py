"""Loads or compiles kernels ahead of the first question, by asking small ones.

`python -m semipath.service.warming` fills the cache on disk with all of them, as for an image.
"""

import gc
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from semipath.compiling import compilations, eagerly
from semipath.control import Control
from semipath.datalog.answering import answer_datalog
from semipath.datalog.request import DatalogRequest
from semipath.engine import answer_probability, answer_request
from semipath.errors import InfiniteResult, UnsoundAlgorithm
from semipath.graph.column import Column
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import MemoryGraph
from semipath.limits import Limits
from semipath.output.json import json_text
from semipath.query.plan import ALGORITHMS
from semipath.query.request import ProbabilityRequest, ProvenanceRequest
from semipath.service.monitoring import log

Step = Callable[[Control], object]

_COMMON: tuple[dict[str, Any], ...] = (
    {"semiring": "tropical", "weight": "whole"},
    {"semiring": {"name": "top_k", "k": 3}, "weight": "whole"},
    {"semiring": "boolean"},
    {"semiring": "security", "weight": "whole"},
    {"semiring": "counting"},
)
_OTHERS: tuple[dict[str, Any], ...] = (
    {"semiring": {"name": "top_k", "k": 3, "distinct": True}, "weight": "whole"},
    {"semiring": "widest", "weight": "whole"},
    {"semiring": "viterbi", "weight": "share"},
    {"semiring": "real", "weight": "share"},
    {"semiring": "longest", "weight": "whole"},
    {"semiring": {"name": "features", "dimensions": ["min_max", "max_min"]}, "weight": ["whole", "share"]},
    {"semiring": {"name": "divisors", "n": 30}, "weight": "whole"},
    {"semiring": {"name": "subsets", "universe": ["a", "b"]}},
    {"semiring": "pareto", "weight": ["whole", "share"]},
    *({"semiring": name} for name in ("posbool", "sorp", "polynomial", "language")),
)
_PROGRAM = ".decl p(x: symbol, y: symbol) p(x, y) :- R(x, y). p(x, z) :- p(x, y), p(y, z). .output p"
_PAIR = {"source": "a", "target": "c", "paths": True}
_SHAPES: tuple[dict[str, Any], ...] = (_PAIR, {"source": "a", "pattern": "R[whole > 0]*"}, {"target": "c"})


class Warmer:
    """Warms on a thread of its own, while requests are answered."""

    def __init__(self, warmth: str) -> None:
        self.done = threading.Event()
        self._warmth = warmth
        self._control = Control(limits=Limits())
        self._thread = threading.Thread(target=self._run, name="semipath-warming", daemon=True)

    def start(self) -> None:
        if self._warmth == "none":
            self.done.set()
        else:
            self._thread.start()

    def stop(self) -> None:
        """Waits for the kernel at hand: a process that exits inside the compiler may crash."""
        self._control.cancel()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        started = time.perf_counter()
        for step in steps(self._warmth):
            try:
                with eagerly():
                    step(self._control)
            except Exception:
                if self._control.stop[0]:
                    return
                log.exception("A kernel was not warmed; the first request that needs it will try again.")
        # The compiler leaves a million objects, and every request would wait while the collector walks them.
        gc.collect()
        gc.freeze()
        log.info(
            "Kernels are warm after %.1f s; %d were compiled.", time.perf_counter() - started, compilations()
        )
        self.done.set()


def steps(warmth: str) -> Iterator[Step]:
    graph = _triangle()
    ask = partial(ask_and_discard, graph)
    for_walks = [own.name for own in ALGORITHMS if "walk" in own.modes and own.name != "datalog"]
    for semiring in _COMMON if warmth == "common" else _COMMON + _OTHERS:
        for shape in _SHAPES:
            yield partial(ask, semiring | shape)
        if warmth == "all":
            yield from (partial(ask, semiring | _PAIR | {"algorithm": name}) for name in for_walks)
            yield partial(ask, semiring | _PAIR | {"pattern": ".{1,2}"})
    yield partial(ask, _COMMON[0] | _PAIR | {"pattern": "R R[whole > prev.whole]*"})
    yield partial(ask, _COMMON[0] | _PAIR | {"algorithm": "index"})
    yield partial(ask, _COMMON[0] | _PAIR | {"algorithm": "guided"})
    yield partial(ask, {"source": "a", "pattern": "R{1,3}", "semiring": "counting", "mode": "trail"})
    if warmth == "all":
        yield partial(ask, _PAIR | {"semiring": {"name": "top_k", "k": 2}, "mode": "acyclic"})
        yield partial(ask, _OTHERS[3] | {"target": "c", "algorithm": "iteration"})
        yield from probability_steps()
        for semiring in _COMMON:
            yield partial(answer_datalog, graph, DatalogRequest(program=_PROGRAM, **semiring))


def probability_steps() -> Iterator[Step]:
    """Between them, these questions need every kernel of probabilities."""
    numbers = {"open": [1.0, 0.5, 0.5], "time": [1.0, 2.0, 4.0]}
    columns = {name: Column.from_values(values) for name, values in numbers.items()}
    tail, head, kind = np.array([[0, 1, 0], [1, 2, 2], [0, 0, 0]])
    graph = MemoryGraph(Snapshot.build(Column.from_values([0, 1, 2]), tail, head, kind, ["ROAD"], columns))
    for fields in (
        {},
        {"importance": True},
        {"method": "sample"},
        {"weight": "time"},
        {"weight": {"mean": "time", "deviation": "time"}, "deadline": 3},
    ):
        asked = {"source": 0, "target": 2, "probability": "open", "epsilon": 0.5, **fields}
        yield partial(answer_probability, graph, ProbabilityRequest.model_validate(asked))


def ask_and_discard(graph: MemoryGraph, fields: dict[str, Any], control: Control) -> None:
    control.check()
    with suppress(UnsoundAlgorithm, InfiniteResult):
        json_text(answer_request(graph, ProvenanceRequest(**fields), control), control)


def _triangle() -> MemoryGraph:
    tails, heads = np.array([0, 1, 2, 0]), np.array([1, 2, 0, 2])
    weights = {
        "whole": Column.from_values([1, 2, 3, 5]),
        "share": Column.from_values([0.5, 0.25, 0.5, 0.125]),
    }
    keys = Column.from_values(["a", "b", "c"])
    return MemoryGraph(Snapshot.build(keys, tails, heads, np.zeros(4), ["R"], weights))


def main() -> None:
    control = Control(limits=Limits())
    with eagerly():
        for step in steps("all"):
            step(control)
    print(f"The kernels are warm; {compilations()} were compiled.")


if __name__ == "__main__":
    main()
