import json
from dataclasses import replace

import pytest

import semipath
from semipath.limits import Limits
from semipath.semirings.law_check import counterexamples
from semipath.semirings.registry import BUILT_IN, UNLESS_REGISTERED, example_of, resolve
from semipath.semirings.values import to_json

VARIANTS = [
    {"name": "top_k", "k": 3, "distinct": True},
    {"name": "top_k", "k": 1},
    {"name": "security", "levels": ["open", "staff", "secret"]},
    {"name": "divisors", "n": 360},
]
SEMIRINGS = [
    *map(example_of, BUILT_IN | UNLESS_REGISTERED),
    *(resolve(spec, Limits()) for spec in VARIANTS),
]
every = pytest.mark.parametrize("semiring", SEMIRINGS, ids=str)


@every
def test_it_keeps_its_laws(semiring):
    assert semipath.check_laws(semiring.spec)


@every
def test_each_law_that_it_does_not_claim_has_a_counterexample(semiring):
    laws = semiring.laws
    flags = ["commutative", "idempotent", "selective", "times_idempotent"]
    bolder = [{flag: True} for flag in flags if not getattr(laws, flag)]
    if laws.closed != 0:
        bolder.append({"closed": 3 if laws.closed is None else laws.closed - 1})
    if not laws.divergent and semiring.name != "boolean":
        bolder.append({"divergent": True})
    for claim in bolder:
        assert any(counterexamples(semiring, replace(laws, **claim), semiring.samples)), claim


@every
def test_values_come_back_from_json_and_from_their_coding(semiring):
    samples = list(map(semiring.parse, semiring.samples))
    values = [semiring.zero, semiring.one, *samples, *map(semiring.times, samples, samples[1:])]
    for value in values:
        text = json.dumps(to_json(semiring.export(value)), allow_nan=False)
        assert semiring.export(semiring.from_json(json.loads(text))) == semiring.export(value)
    coding = semiring.code(values)
    assert coding.decode(coding.values) == coding.decode(coding.encode(values)) == values
    assert (
        len(coding.to_arrow(coding.values))
        == len(coding.to_arrow(coding.values, fixed_type=True))
        == len(values)
    )


def test_integers_become_text_just_past_two_to_the_53():
    assert to_json([2**53, 2**53 + 1, -(10**5000)]) == [2**53, "9007199254740993", "-1" + "0" * 5000]


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("tropicl", "the nearest is 'tropical'"),
        ("top_k", '{"name": "top_k", "k": 3}'),
        ({"name": "top_k", "k": 0}, "1 or more"),
        ({"name": "top_k", "k": True}, "whole number"),
        ({"name": "top_k", "k": 10**400}, "SEMIPATH_MAX_K"),
        ({"name": "tropical", "k": 3}, "unexpected parameter 'k'"),
        ({"k": 3}, "needs its `name`"),
        ({"name": "features", "dimensions": ["max"]}, "min_max"),
        ({"name": "subsets", "universe": ["a", "a"]}, "different names"),
        ({"name": "security", "levels": [["a"]]}, "different names"),
        ({"name": "divisors", "n": (2**61 - 1) * (2**31 - 1)}, "too hard"),
    ],
)
def test_a_bad_name_or_parameter_is_explained(spec, words):
    with pytest.raises(semipath.SemipathError) as caught:
        resolve(spec, Limits())
    assert words in str(caught.value)
