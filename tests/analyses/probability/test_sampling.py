import threading
from dataclasses import replace
from math import exp, log, sqrt
from statistics import NormalDist

import numpy as np
import pytest
from scipy.stats import binom

from semipath import probability
from semipath.analyses.probability import sampling
from semipath.analyses.probability.sampling import wilson
from semipath.analyses.probability.worlds import normal_quantile
from semipath.control import Control
from semipath.engine import answer_probability
from semipath.errors import LimitExceeded, OutOfTime
from semipath.graph.snapshot import ElementIds
from semipath.graph.source import MemoryGraph
from semipath.limits import Limits
from semipath.query.request import ProbabilityRequest
from tests.analyses.probability.all_worlds import AllWorlds
from tests.analyses.probability.networks import TIMES, grid, random_case
from tests.support.graphs import graph_of

CORNERS = {"source": 0, "target": 15, "undirected": True}
LOG_NORMAL = {"mean": "time", "deviation": "spread"}


def without_timings(answer):
    return answer.to_json() | {"timings_ms": None}


def check_near_exact(graph, **fields):
    """Within five standard errors, which leaves no room at 0 and 1."""
    fields |= {"importance": True, "limit": 1000}
    exact = probability(graph, method="exact", **fields)
    sampled = probability(graph, method="sample", epsilon=0.01, **fields)

    def near(value):
        samples = sampled.samples or 1
        return pytest.approx(
            value, abs=5 * sqrt(value * (1 - value) / samples) + 3 * (1e-9 < value < 1) / samples + 1e-9
        )

    assert sampled.probability == near(exact.probability)
    rows = {row["element_id"]: row for row in sampled.importance}
    for wanted in exact.importance:
        row = rows.pop(wanted["element_id"], {"importance": 0})
        for name in {"importance", "if_present", "if_absent"} & row.keys():
            assert row[name] == near(wanted[name])
    assert not rows
    for row in sampled.importance:
        low, high = row["interval"]
        assert row["importance"] - 0.01 <= low <= row["importance"] <= high <= row["importance"] + 0.01
    return exact, sampled


def test_samples_and_their_importances_agree_with_exact_sums():
    for seed in range(120):
        worlds = AllWorlds(random_case(seed, 10 + seed % 8), [0], [1])
        check_near_exact(worlds.graph, **worlds.fields)


@pytest.mark.parametrize("chance", [0.5, 0.9])
def test_importances_on_a_grid_agree_with_exact_sums(chance):
    check_near_exact(graph_of(grid(12, 5)), source=0, target=59, undirected=True, probability=chance)


def test_sampled_times_agree_with_exact_sums():
    for seed in range(100):
        worlds = AllWorlds(random_case(seed, 9, timed=True), [0], [1])
        fields = {**worlds.fields, "weight": TIMES, "probability": "probability", "routes": 0}
        levels = [0.3, 0.7] if seed % 2 else []
        deadline = [None, 4, 6, 8, 11][seed % 5]
        _, sampled = check_near_exact(worlds.graph, deadline=deadline, quantiles=levels, **fields)
        for row in sampled.quantiles:
            around = [row["quantile"] - 0.03, row["quantile"] + 0.03]
            low, high = probability(worlds.graph, method="exact", quantiles=around, **fields).quantiles
            assert low["time"] <= row["time"] <= high["time"]


@pytest.mark.parametrize(("chance", "epsilon"), [(0.6, 0.02), (0.9, 0.005), (0.97, 0.005), (0.25, 0.005)])
def test_intervals_cover_the_exact_value_about_95_times_in_100(chance, epsilon):
    graph, fields = graph_of(grid(4, 4)), {**CORNERS, "probability": chance, "epsilon": epsilon}
    exact, covered = probability(graph, method="exact", **fields).probability, 0
    for seed in range(300):
        answer = probability(graph, method="sample", seed=seed, **fields)
        low, high = answer.interval
        assert answer.probability - epsilon <= low <= high <= answer.probability + epsilon
        covered += low <= exact <= high
    # With a handful of failures among the samples, no interval can be close to 95% and honest.
    assert 0.92 <= covered / 300 <= (0.985 if 0.01 < exact < 0.99 else 1)


@pytest.mark.parametrize("samples", [256, 1000, 40_000])
def test_the_interval_is_honest_for_every_true_share(samples):
    hits = np.arange(samples + 1)
    low, high = wilson(hits / samples, samples)
    for share in np.geomspace(1e-3 / samples, 0.5, 60):
        for truth in (share, 1 - share):
            assert binom.pmf(hits[(low <= truth) & (truth <= high)], samples, truth).sum() >= 0.949


@pytest.mark.parametrize(("chance", "estimate"), [(1e-9, 0), (1 - 1e-9, 1)])
def test_an_interval_has_width_even_if_all_samples_agree(chance, estimate):
    answer = probability(graph_of([(0, "R", 1, {})]), source=0, target=1, probability=chance, method="sample")
    assert answer.probability == estimate
    assert answer.interval[0] <= chance <= answer.interval[1]


def test_the_normal_quantile_is_good_to_eight_digits():
    for share in [2.0**-53, 1e-9, 0.001, 0.024, 0.025, 0.3, 0.5, 0.9, 0.976, 1 - 2.0**-53]:
        assert normal_quantile(share) == pytest.approx(NormalDist().inv_cdf(share), rel=1e-8)


def test_log_normal_times_have_the_given_mean_and_deviation():
    graph = graph_of([(0, "R", 1, {"time": 100, "spread": 40}), (1, "R", 2, {"time": 20})])
    variance = log(1 + 0.4**2)
    logarithm = NormalDist(log(100) - variance / 2, sqrt(variance))
    checks = []
    for seed in range(60):
        answer = probability(
            graph, source=0, target=2, weight=LOG_NORMAL, deadline=140, epsilon=0.02, seed=seed
        )
        [route] = answer.routes
        checks += [(answer.interval, logarithm.cdf(log(120))), (route["interval"], logarithm.cdf(log(120)))]
        checks += [
            (row["interval"], 20 + exp(logarithm.inv_cdf(row["quantile"]))) for row in answer.quantiles
        ]
    assert (answer.method, route["method"], route["mean_time"]) == ("sample", "sample", 120)
    assert 0.91 < np.mean([low <= truth <= high for (low, high), truth in checks]) < 0.99


def test_closures_are_independent_of_times_and_a_time_is_drawn_once():
    graph = graph_of([(0, "R", 1, {"times": [1, 10], "chances": [0.5, 0.5]})])
    fields = {"pattern": "R ^R", "weight": TIMES, "probability": 0.5, "deadline": 11, "method": "sample"}
    answer = probability(graph, source=0, target=0, **fields)
    assert answer.probability == pytest.approx(0.25, abs=0.01)
    assert answer.routes[0]["probability"] == 0.25


@pytest.mark.parametrize("fields", [{}, {"weight": LOG_NORMAL, "deadline": 62}])
def test_a_seed_gives_one_answer_on_any_number_of_cores(monkeypatch, fields):
    graph = graph_of(grid(4, 4, {"time": 10, "spread": 3}))
    fields |= {**CORNERS, "probability": 0.7, "method": "sample", "importance": True, "epsilon": 0.02}
    answers = []
    for cores, seed in ((1, 7), (5, 7), (5, -7)):
        monkeypatch.setattr(sampling, "CORES", cores)
        answers.append(without_timings(probability(graph, seed=seed, **fields)))
    assert answers[0] == answers[1] != answers[2]


@pytest.mark.parametrize("as_text", [False, True])
def test_a_seed_gives_one_answer_whatever_the_order_of_the_rows(as_text):
    def answer(order):
        snapshot = graph_of([grid(4, 4)[edge] for edge in order], range(16))._whole
        ids = ElementIds("r", np.array(order))
        ids = ElementIds("", np.arange(24), ids.take(np.arange(24))) if as_text else ids
        graph = MemoryGraph(replace(snapshot, topology=replace(snapshot.topology, edge_ids=ids)))
        return without_timings(probability(graph, probability=0.6, method="sample", **CORNERS))

    assert answer(list(range(24))) == answer(list(range(24))[::-1])


def test_an_epsilon_that_needs_too_many_samples_is_refused():
    graph = graph_of(grid(4, 4))
    for epsilon, limits in ((1e-300, Limits()), (1e-6, Limits()), (0.005, Limits(samples=100))):
        request = ProbabilityRequest(probability=0.6, method="sample", epsilon=epsilon, **CORNERS)
        with pytest.raises(LimitExceeded, match=r"Raise `epsilon`, or raise SEMIPATH_MAX_SAMPLES"):
            answer_probability(graph, request, Control(limits=limits))


def test_sampling_reports_progress_and_can_be_stopped():
    request = ProbabilityRequest(probability=0.6, method="sample", epsilon=1e-7, **CORNERS)
    reports = []

    def report(task, done, total):
        reports.append((task, done <= total))
        threading.Timer(0.01, control.cancel).start()

    control = Control(limits=Limits(samples=10**15), progress=report)
    with pytest.raises(OutOfTime, match="cancelled"):
        answer_probability(graph_of(grid(4, 4)), request, control)
    assert set(reports) == {("sampling", True)}
    with pytest.raises(OutOfTime, match="No answer within"), Control(0.2, control.limits) as timed:
        answer_probability(graph_of(grid(4, 4)), request, timed)
