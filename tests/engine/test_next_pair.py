import gc
import operator
import weakref
from itertools import product
from math import inf

import pytest

import semipath
from semipath import api
from tests.support.graphs import graph_of

EDGES = [(0, "R", 1, 0.5), (1, "R", 2, 0.25), (2, "R", 1, 0.5), (0, "S", 2, 1), (3, "R", 0, 0)]


def without_timings(answer):
    return answer.to_json() | {"timings_ms": None}, answer.to_arrow()


@pytest.mark.parametrize("semiring", ["tropical", "security", "real", "longest"])
@pytest.mark.parametrize("more", [{}, {"pattern": "(R|Q) R+", "undirected": True}])
def test_a_loop_over_pairs_gets_the_answers_of_separate_questions(semiring, more, monkeypatch):
    graph, fields = graph_of(EDGES), {"semiring": semiring, "weight": "w", "algorithm": "index", **more}
    pairs = list(product(range(4), "0123"))
    expected = [semipath.provenance(graph, source=[s], target=[t], **fields) for s, t in pairs]
    semipath.provenance(graph, source=0, target=1, **fields)
    monkeypatch.delattr(api, "answer_request")
    found = [semipath.provenance(graph, source=s, target=t, **fields) for s, t in pairs]
    assert list(map(without_timings, found)) == list(map(without_timings, expected))


def test_whatever_differs_is_asked_afresh():
    graph = graph_of([(0, "R", 1, 2**52 + 1), (1, "R", 2, 2**52 + 2), (2, "S", 3, 4)])

    def ask(**fields):
        question = {"source": 0, "target": 1, "weight": "w", "algorithm": "index"}
        assert semipath.provenance(graph, **question).value == 2**52 + 1
        return semipath.provenance(graph, **question | fields).value

    assert (ask(target=2), ask(pattern="S"), ask(within=3), ask(target=[0, 1])) == (2**53 + 3, inf, inf, 0)
    with pytest.raises(semipath.NotFound):
        ask(target=9)
    with pytest.raises(semipath.InvalidRequest):
        ask(target=True)


def test_a_semiring_that_is_registered_again_counts_at_once():
    graph, laws = graph_of([(0, "R", 1, 2), (1, "R", 2, 3)]), semipath.Laws(selective=True, closed=0)
    for times, value in ((operator.add, 5), (max, 3)):
        semipath.register_semiring("changing", zero=99, one=0, plus=min, times=times, laws=laws)
        fields = {"semiring": "changing", "weight": "w", "algorithm": "index"}
        assert semipath.provenance(graph, source=0, target=2, **fields).value == value


def test_a_precedent_does_not_keep_its_graph():
    graph = graph_of(EDGES)
    semipath.provenance(graph, source=0, target=1, algorithm="index")
    watcher = weakref.ref(graph._whole)
    del graph
    gc.collect()
    assert watcher() is None
