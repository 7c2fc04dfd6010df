import random
from itertools import islice, pairwise

import networkx as nx
import pytest

from semipath import probability
from tests.analyses.probability.all_worlds import AllWorlds
from tests.analyses.probability.networks import TIMES, grid, random_case
from tests.support.graphs import graph_of


def edges_of(route):
    return [int(entry["element_id"][1:]) for entry in route["relationships"]]


def test_the_first_route_is_the_best_of_all_and_each_has_its_own_chance():
    rivals = 0
    for seed in range(80):
        worlds, deadline = AllWorlds(random_case(seed, 6, timed=True), [0], [1]), 3 + seed % 7
        case = worlds.case
        answer = probability(
            worlds.graph, weight=TIMES, probability="probability", deadline=deadline, **worlds.fields
        )
        letters = {step[:2]: letter for letter, step in case.steps.items()}
        for route in answer.routes:
            reverses = [entry["reversed"] for entry in route["relationships"]]
            word = "".join(letters[step] for step in zip(edges_of(route), reverses, strict=True))
            nodes = [node["id"] for node in route["nodes"]]
            assert case.matches(word)
            assert [case.steps[letter][2:] for letter in word] == list(pairwise(nodes))
            assert (nodes[0], nodes[-1]) == (0, 1)
            assert route["probability"] == pytest.approx(worlds.chance_of_walk(edges_of(route), deadline))
        chances = [round(route["probability"], 12) for route in answer.routes]
        assert chances == sorted(chances, reverse=True)
        walks = {tuple(sorted(walk)) for walk in worlds.simple_walks()}
        best = max((worlds.chance_of_walk(walk, deadline) for walk in walks), default=None)
        assert chances[:1] == pytest.approx([] if best is None else [best])
        rivals += len(chances) > 1
    assert rivals > 25


@pytest.mark.parametrize(
    ("street", "fields"),
    [({"time": 10, "spread": 30}, {"deadline": 111}), ({"time": 10, "open": 0.8}, {"probability": "open"})],
)
def test_a_slow_sure_road_is_found_behind_hundreds_of_quick_doubtful_ones(street, fields):
    graph = graph_of([*grid(6, 6, street), (0, "TOLL", 35, {"time": 110, "open": 1, "spread": 0})])
    weight = {"mean": "time", "deviation": "spread"}
    answer = probability(graph, source=0, target=35, weight=weight, epsilon=0.05, **fields)
    assert [entry["type"] for entry in answer.routes[0]["relationships"]] == ["TOLL"]
    assert [route["mean_time"] for route in answer.routes] == [110, 100, 100]


def test_a_tight_deadline_favours_the_gamble():
    gamble, steady = {"times": [5, 100], "chances": [0.3, 0.7]}, {"times": [20], "chances": [1.0]}
    graph = graph_of([(0, "GAMBLE", 1, gamble), (0, "STEADY", 1, steady)])
    for deadline, ranking in ((10, [("GAMBLE", 0.3), ("STEADY", 0)]), (20, [("STEADY", 1), ("GAMBLE", 0.3)])):
        routes = probability(graph, source=0, target=1, weight=TIMES, deadline=deadline).routes
        assert [(route["relationships"][0]["type"], route["probability"]) for route in routes] == ranking


def test_going_back_and_forth_is_no_second_route():
    graph = graph_of([(0, "R", 1, 1), (1, "R", 2, 1), (0, "R", 3, 1)])
    answer = probability(graph, source=0, target=2, pattern="R+", undirected=True, weight="w", deadline=9)
    assert [edges_of(route) for route in answer.routes] == [[0, 1]]


@pytest.mark.parametrize("seed", range(6))
def test_with_nothing_uncertain_the_routes_are_the_quickest_loopless_ones(seed):
    """Short side streets make many walks that turn back, and that are quicker than the next route."""
    chance = random.Random(seed)
    edges = [(a, "R", b, chance.choice([0, 1, 1, 2, 30])) for a, _, b, _ in grid(4, 4)]
    oracle = nx.Graph((a, b, {"w": time}) for a, _, b, time in edges)
    quickest = islice(nx.shortest_simple_paths(oracle, 0, 15, "w"), 20)
    answer = probability(
        graph_of(edges), source=0, target=15, undirected=True, weight="w", routes=20, method="exact"
    )
    assert [route["mean_time"] for route in answer.routes] == [
        nx.path_weight(oracle, path, "w") for path in quickest
    ]
