"""No request gives a 500. The runs are seeded; `--hypothesis-profile=thorough` makes them long."""

import pytest
import schemathesis
from hypothesis import given, settings
from hypothesis import strategies as st
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.support.graphs import graph_of
from tests.support.service_fixtures import running_service

PATTERN_WORDS = st.sampled_from([
    *"()|/*+?^!.:[]{},`'\"\\<>=- \n\x00é", "R", "S", "`R`", "<http://a/b>", "{2}", "{1,3}", "{3,1}", "{0}", "{999}",
    "0", "1e999", "9" * 30, "w", "from.", "to.", "to:Stop", "!=", "<>", "<=", " in ", " is null", " is not null",
    " and ", " or ", "not ", "true", "null", "'\\u0060'", "'\\ud800'", "[w = 1]", "[w in [1, 'a']]", "[to.id > 'a']",
])  # fmt: skip
PATTERNS = [
    "R+ (S R+)*",
    "^(R|!S){1,3}/.?",
    "R[w < 3 and not to.id in ['a', 1]]",
    ".[from:Stop or w is null]*",
]
PROGRAM_WORDS = st.sampled_from([
    *"(),.;:!=<>_+-*/%^|\"\\ \n\x00é", ":-", "//", "/*", ".decl ", ".type ", ".input ", ".output ", ".printsize ",
    "<:", "symbol", "number", "float", "p", "R", "x", "y", "0", "9" * 30, '"a"', "count", "p(x, y)", "!R(x, _)", "/ 0",
])  # fmt: skip
PROGRAMS = [
    ".decl p(x: symbol, y: symbol)\np(x, y) :- R(x, y); S(y, x).\np(x, z) :- p(x, y), R(y, z), !S(x, z).\n.output p",
    ".type T <: number\n.decl p(x: T)\np(1).\np(y) :- p(x), y = x * 2 + 1, y < 50.\n.printsize p",
]
ODD = [10**400, -1, 0, 2**63, "Infinity", "-Infinity", "NaN", "a", "w", "", "9" * 5000, "r0", "n0", "R"]
NAMES = st.sampled_from(["name", "k", "where", "id", "w"])
JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.sampled_from(ODD),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner, max_size=2),
    max_leaves=4,
)


@pytest.fixture(scope="module")
def service():
    edges = [("a", "R", "b", 1), ("b", "R", "a", 2), ("b", "S", 0, 0.5), (0, "R", "", {})]
    with running_service(graph_of(edges, {"a": {"labels": ["Stop"]}})) as client:
        yield client


def examples(share):
    return settings(max_examples=int(share * settings().max_examples))


@st.composite
def damaged(draw, texts, words):
    text = draw(st.sampled_from(texts))
    for _ in range(draw(st.integers(1, 3))):
        place = draw(st.sampled_from(range(len(text) + 1)))
        text = text[:place] + draw(words | st.just("")) + text[place + draw(st.integers(0, 3)) :]
    return text


def assert_no_fault(response):
    assert response.status_code in (200, 404, 413, 422), response.text


@examples(3)
@given(damaged(PATTERNS, PATTERN_WORDS) | st.lists(PATTERN_WORDS, max_size=8).map("".join))
def test_patterns(service, pattern):
    response = service.post("/provenance", json={"source": "a", "pattern": pattern})
    assert_no_fault(response)
    assert 1 <= response.json().get("column", 1) <= len(pattern) + 1


@examples(1.5)
@given(damaged(PROGRAMS, PROGRAM_WORDS))
def test_programs(service, program):
    response = service.post("/datalog", json={"program": program, "timeout": 1})
    if response.status_code != 504:
        assert_no_fault(response)


@examples(3)
@given(
    st.sampled_from(["tropical", "boolean", {"name": "top_k", "k": 2}]),
    st.sampled_from([
        lambda odd: {"source": odd},
        lambda odd: {"target": {"where": {"id": odd}}},
        lambda odd: {"target": {"element_id": odd}},
        lambda odd: {"within": odd},
        lambda odd: {"weight": odd},
        lambda odd: {"default_weight": odd},
        lambda odd: {"semiring": odd},
        lambda odd: {"semiring": {"name": "top_k", "k": odd}},
        lambda odd: {"what_if": {"set": [{"step": "R", "value": odd}]}},
        lambda odd: {"what_if": {"remove": [{"element_id": odd}]}},
    ]),
    JSON,
)  # fmt: skip
def test_odd_values_in_a_sound_request(service, semiring, place, odd):
    sound = {"source": "a", "target": "b", "weight": "w", "default_weight": 1, "semiring": semiring}
    assert_no_fault(service.post("/provenance", json=sound | place(odd)))


def test_schemathesis(service):
    document = schemathesis.openapi.from_dict(service.get("/openapi.json").json())
    operations = [found.ok() for found in document.get_all_operations()]
    assert len(operations) > 10
    for operation in operations:
        check_generated_requests(service, operation)


def check_generated_requests(service, operation):
    @examples(0.25 if operation.body or operation.query else 0.03)
    @given(st.one_of([operation.as_strategy(generation_mode=mode) for mode in modes_for(operation)]))
    def check(case):
        response = case.call(base_url=str(service.base_url), timeout=600)
        # A generated time-out may be a nanosecond.
        assert response.status_code < 500 or response.status_code == 504, response.text
        checks = [status_code_conformance, content_type_conformance, response_schema_conformance]
        case.validate_response(response, checks=checks)

    check()


def modes_for(operation):
    """Requests that break the schema too, where there is one to break."""
    modes = schemathesis.GenerationMode
    return list(modes) if operation.body or operation.query else [modes.POSITIVE]
