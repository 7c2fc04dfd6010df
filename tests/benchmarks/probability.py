"""Exact sums against Graphillion, and sampling against loops over NetworkX."""

import csv
import random
from math import isclose, sqrt

import networkx as nx

from semipath import probability
from semipath.formats.reader import read_graph
from tests.analyses.probability.networks import grid, ladder_chance
from tests.benchmarks.measuring import Comparison, compare, median_seconds, seconds
from tests.support.graphs import graph_of

# A whole loop would take minutes, so part of one is timed, and scaled to as many samples as ours.
_REBUILT_SAMPLES = 40
_LAZY_SAMPLES = 600


def rows(data):
    yield from exact_rows()
    yield from sampled_rows(data)


def exact_rows():
    from graphillion import GraphSet, Universe

    edges = grid(8, 8)
    ours = _corner_to_corner(edges, 0.9)
    assert isclose(ours(), 0.97566126448, abs_tol=5e-12)
    chances = {(source, target): 0.9 for source, _, target, _ in edges}

    def peer(**order):
        Universe.set_universe(list(chances), **order)
        assert isclose(GraphSet.reliability(chances, [0, 63]), 0.97566126448)

    work = "Exact probability, 8 by 8 grid"
    yield compare(work, ours, "Graphillion, told a good order", lambda: peer(traversal="bfs", source=0))
    # Once only: this takes a minute or more, and some 7 GB.
    yield Comparison(work, median_seconds(ours), "Graphillion, its default order", seconds(peer), 10)

    ladder = grid(501, 2)
    ours = _corner_to_corner(ladder, 0.99)
    assert isclose(ours(), ladder_chance(501, 0.99))
    yield Comparison(f"Exact probability, ladder of {len(ladder):,} edges", median_seconds(ours))


def _corner_to_corner(edges, chance):
    graph = graph_of(edges)
    fields = {"source": 0, "target": edges[-1][2], "undirected": True, "probability": chance}
    return lambda: probability(graph, method="exact", **fields).probability


def sampled_rows(data):
    paris, yeast = data / "paris/edges.csv", data / "other/yeast.tsv"
    with paris.open() as lines:
        links = [(row["source"], row["target"], 0.7) for row in csv.DictReader(lines)]
    yield from _sampled("Paris", read_graph(paris), links, source="1", target="25040", probability=0.7)
    with yeast.open() as lines:
        links = [(one, other, float(chance)) for one, other, chance in csv.reader(lines, delimiter="\t")]
    graph = read_graph(yeast, columns=["source", "target", "probability"])
    yield from _sampled("yeast", graph, links, source="YAL001C", target="YBR273C", undirected=True)


def _sampled(name, graph, links, **fields):
    ends, draw = (fields["source"], fields["target"]), random.Random(0).random
    kind = nx.Graph if fields.get("undirected") else nx.DiGraph
    whole = kind()
    for one, other, chance in links:
        closed = whole.get_edge_data(one, other, {"closed": 1})["closed"]
        whole.add_edge(one, other, closed=closed * (1 - chance))

    def rebuilt():
        world = kind()
        world.add_nodes_from(ends)
        world.add_edges_from((one, other) for one, other, chance in links if draw() < chance)
        return nx.has_path(world, *ends)

    def lazy():
        drawn = {}

        def is_open(one, other):
            edge = whole[one][other]
            return drawn.setdefault(id(edge), draw()) >= edge["closed"]

        return nx.has_path(nx.subgraph_view(whole, filter_edge=is_open), *ends)

    def ours():
        return probability(graph, method="sample", **fields)

    answer = ours()
    work = f"Sampled probability, {name}, {answer.samples:,} samples"
    for how, peer, samples, target in (
        ("a graph for each sample", rebuilt, _REBUILT_SAMPLES, 100),
        ("a view that draws on demand", lazy, _LAZY_SAMPLES, 100),
    ):
        peer_seconds = _checked_loop(peer, samples, answer.probability) * answer.samples / samples
        peer_name = f"NetworkX, {how}, scaled from {samples} samples"
        yield Comparison(work, median_seconds(ours), peer_name, peer_seconds, target)


def _checked_loop(is_joined, samples, chance):
    verdicts = []
    taken = seconds(lambda: verdicts.extend(is_joined() for _ in range(samples)))
    assert abs(sum(verdicts) / samples - chance) < 4 * sqrt(chance * (1 - chance) / samples)
    return taken
