"""Datalog, batches and the explorer give on an overlay what they give on the same graph built afresh."""

import pickle

import pyarrow.parquet as pq
import pytest

import semipath
from semipath.control import Control
from semipath.graph.overlay import committed
from semipath.graph.source import MemoryGraph
from semipath.service.explorer.names import search
from semipath.service.explorer.network import NetworkRequest, network
from semipath.service.explorer.opening import opening
from tests.batch.running import batch, cancel_at_half
from tests.support.commits import ChangingGraph

EDGE_VALUES = {"cost": [1, 2, 3, 5] * 5 + [None]}
NODE_VALUES = {"name": ["Ash", "Ashby", "Elm", None], "x": [1, 2, 3, None], "y": [1, 2]}
PROGRAM = """
.decl reach(x: symbol, y: symbol) .output reach .decl red(x: symbol) .output red .decl any(x: symbol) .output any
reach(x, y) :- A(x, y).  reach(x, z) :- reach(x, y), B(y, z).  red(x) :- Red(x).  any(x) :- any_node(x).
"""


def states(seed, keys=None):
    model = ChangingGraph(seed, "ABC", EDGE_VALUES, NODE_VALUES, keys)
    snapshot = model.fresh()
    for _ in range(6):
        snapshot = committed(snapshot, model.commit(6))
        # As a Dask worker gets it.
        yield MemoryGraph(pickle.loads(pickle.dumps(snapshot))), MemoryGraph(model.fresh())


@pytest.mark.parametrize(("seed", "keys"), [(0, None), (1, None), (2, [1, 2, "a", None])])
def test_datalog(seed, keys):
    def outcome(graph):
        answer = semipath.datalog(
            graph, PROGRAM, semiring="tropical", weight="cost", default_weight=9
        ).to_json()
        return answer["relations"], answer["warnings"]

    for overlaid, fresh in states(seed, keys):
        assert outcome(overlaid) == outcome(fresh)


@pytest.mark.parametrize(("seed", "keys"), [(0, None), (2, [1] * 9 + [None])])
@pytest.mark.parametrize("ends", [{}, {"source": {}}, {"target": {"where": {"y": 1}}}])
def test_a_batch_that_began_on_an_overlay_resumes_on_a_fresh_pull(tmp_path, seed, keys, ends):
    fields, resumed = {"weight": "cost", "default_weight": 9, **ends}, 0
    for step, (overlaid, fresh) in enumerate(states(seed, keys)):
        whole, halves, expected = (tmp_path / f"{name}{step}.parquet" for name in "whe")
        batch(fresh, expected, **fields)
        batch(overlaid, whole, **fields)
        with pytest.raises(semipath.OutOfTime):
            batch(overlaid, halves, cancel_at_half, **fields)
        resumed += batch(fresh, halves, **fields).resumed > 0
        assert pq.read_table(whole) == pq.read_table(halves) == pq.read_table(expected)
    assert resumed == 6


@pytest.mark.parametrize("seed", range(6))
def test_the_explorer(seed):
    def drawn(graph):
        drawing = network(graph, NetworkRequest(), Control())["drawing"]
        names = drawing.pop("type_names")
        return drawing | {"types": [names[code] for code in drawing["types"]]}

    def found(graph):
        return [sorted(map(repr, search(graph, text, Control()))) for text in ("ash", "Elm", "", "1", "3")]

    def opened(graph):
        page = opening(graph, Control())
        if page["schema"]:
            # Links that tie come in the order of their types' codes, and any of the busiest nodes will do.
            page["schema"]["links"] = sorted(
                repr(link | {"busiest": None}) for link in page["schema"]["links"]
            )
        return page

    for overlaid, fresh in states(seed):
        for view in (drawn, found, opened):
            assert view(overlaid) == view(fresh)
