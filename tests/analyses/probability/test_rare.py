"""Chances so near to 1 or 0 that sampling sees next to nothing."""

import pytest

from semipath import probability
from semipath.analyses.probability import solving
from semipath.cli.answers import print_probability
from semipath.control import Control
from semipath.engine import answer_probability
from semipath.errors import OutOfTime
from semipath.limits import Limits
from semipath.query.request import ProbabilityRequest
from tests.analyses.probability.networks import grid
from tests.support.graphs import graph_of

GRID = graph_of(grid(10, 10, {"time": 1, "spread": 0.1}))
CORNERS = {"source": 0, "target": 99, "undirected": True}
LOG_NORMAL = {"weight": {"mean": "time", "deviation": "spread"}, "quantiles": [], "routes": 0}


def on_a_small_budget(**fields):
    request = ProbabilityRequest(**CORNERS, **fields)
    return answer_probability(GRID, request, Control(limits=Limits(exact_states=10_000)))


def printed(answer, capsys):
    print_probability(answer.to_json() | {"routes": []}, None)
    return capsys.readouterr().out.splitlines()[0]


@pytest.mark.parametrize(("chance", "verdicts"), [(0.999, "failures"), (0.2, "successes")])
def test_auto_sums_exactly_what_sampling_cannot_see(chance, verdicts):
    answer = probability(GRID, **CORNERS, probability=chance)
    assert (answer.method, answer.warnings) == ("exact", [])
    assert f"too few {verdicts}" in answer.reason
    if verdicts == "failures":
        # Nearly all failures cut off a corner by its two links, or by three next to it.
        assert 1 - answer.probability == pytest.approx(2 * 0.001**2 + 4 * 0.001**3, rel=1e-5)
    else:
        assert 48_620 * 0.2**18 / 2 < answer.probability < 1e-6


@pytest.mark.parametrize(
    ("fields", "words", "end"),
    [
        ({"probability": 0.999}, "at least 0.99", 0),
        ({"probability": 0.1}, "at most 0.00", 1),
        ({**LOG_NORMAL, "deadline": 40}, "at least 0.99", 0),
        ({**LOG_NORMAL, "deadline": 1}, "at most 0.00", 1),
    ],
)
def test_past_the_budget_the_figure_is_a_bound_and_says_so(fields, words, end, capsys):
    answer = on_a_small_budget(**fields)
    assert 0 < answer.probability == answer.interval[end] < 1
    assert "only a bound" in answer.warnings[0] and words in repr(answer)
    assert printed(answer, capsys).startswith(f"Probability: {words}")
    sampled = on_a_small_budget(**fields, method="sample")
    assert sampled.probability == 1 - end and sampled.warnings == answer.warnings
    assert "only a bound" in printed(sampled, capsys)


def test_a_few_failures_give_their_share_and_a_warning():
    answer = on_a_small_budget(probability=0.96)
    failures = round((1 - answer.probability) * answer.samples)
    assert 0 < failures < 30 and f"only {failures} ended in failure" in answer.warnings[0]
    assert not on_a_small_budget(probability=0.6).warnings


@pytest.mark.parametrize(
    ("fields", "chance"),
    [(LOG_NORMAL, 1), ({"weight": "time", "deadline": 18}, 1), ({"weight": "time", "deadline": 17}, 0)],
)
def test_what_is_certain_is_no_bound(fields, chance, capsys):
    answer = on_a_small_budget(**fields, method="sample")
    assert (answer.probability, answer.interval, answer.warnings) == (chance, [chance] * 2, [])
    assert printed(answer, capsys) == f"Probability: {chance} (certain)"


def test_the_second_attempt_leaves_time_to_answer_and_ends_with_the_request(monkeypatch):
    monkeypatch.setattr(solving, "SHARE_OF_THE_TIME", 1e-9)
    answer = probability(GRID, **CORNERS, probability=0.999, timeout=600)
    assert answer.method == "sample" and "time that was left" in answer.reason
    whole = Control()
    part = whole.part(0.5)
    whole.cancel()
    with pytest.raises(OutOfTime, match="cancelled"):
        part.check()
