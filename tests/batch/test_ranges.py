"""How work is cut, for made-up costs."""

import random

import pytest

from semipath.batch.parts import BatchPart, Work
from semipath.batch.workers import Ranges
from semipath.control import Control
from semipath.engine import ask
from semipath.query.request import ProvenanceRequest
from tests.support.graphs import graph_of

NODES = range(5000)


def seconds_of_parts(cost, **fields):
    graph = graph_of([(0, "R", 1, 1)], NODES)
    ranges, seconds = Ranges(Work(ask(graph, ProvenanceRequest(**fields), Control())), []), []
    while ranges:
        begin, end = ranges.take(slots=1)
        seconds.append(cost(end - begin))
        ranges.settle(BatchPart(begin, end, end - begin, b"", seconds[-1], "", []), end)
    return seconds


@pytest.mark.parametrize(
    "fields",
    [{}, {"pairs": [(node, node) for node in NODES]}, {"pairs": [(node // 99, node) for node in NODES]}],
)
def test_slow_searches_with_few_rows_still_come_in_brief_parts(fields):
    seconds = seconds_of_parts(lambda size: 0.05 * size, **fields)
    assert sum(seconds) == pytest.approx(0.05 * len(NODES))
    assert max(seconds) < 2.1
    assert len(seconds) < 140


def test_a_cost_that_every_part_pays_is_paid_seldom():
    assert len(seconds_of_parts(lambda size: 30 + 0.01 * size)) < 20


def test_scattered_pairs_of_a_few_sources_are_searched_once():
    chance = random.Random(0)
    assert len(seconds_of_parts(float, pairs=[(chance.randrange(20), node) for node in NODES])) == 1
