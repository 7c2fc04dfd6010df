import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import semipath
from semipath.errors import LimitExceeded, PatternError
from semipath.limits import Limits
from semipath.patterns.parser import parse_pattern
from tests.support.graphs import graph_of


def parsed(text):
    return parse_pattern(text, Limits()).expression


@pytest.mark.parametrize(
    ("text", "same"),
    [
        (":METRO", "`METRO`"),
        ("<http://example.org/p>", "`http://example.org/p`"),
        ("a*b", "(a*) b"),
        ("a/b|c", "(a b)|c"),
        ("^(A B)", "^B ^A"),
        ("^^A", "A"),
        ("^A+", "(^A)+"),
        ("a{1,}", "a+"),
        ("a { 0 , 1 }", "a?"),
        ("!(A|:B)", "!(B|A)"),
        ("A[x != 1]", "A[NOT x = 1]"),
        ("A[x <> 1]", "A[x != 1]"),
        ("A[x in [+1, 'a']]", 'A[x IN [1, "a"]]'),
        ("A[a = 1 or b = 2 and not c = 3]", "A[a = 1 or (b = 2 and (not (c = 3)))]"),
        (r"A[x = 'it\'s \u00e9']", 'A[x = "it\'s é"]'),
        ("A[`in` = 1 and to.`a b` is not null]", "A[`in` = 1 and not TO.`a b` is null]"),
        ("and in not", "`and` `in` `not`"),
        (
            "A[notes = 1 and index = 2 and nullable = true]",
            "A[`notes` = 1 and `index` = 2 and `nullable` = TRUE]",
        ),
        ("métro", "`métro`"),
    ],
)
def test_two_spellings_are_one_pattern(text, same):
    assert parsed(text) == parsed(same)


def test_true_is_not_one():
    assert parsed("A[x = true]") != parsed("A[x = 1]")


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("", 1), ("A |", 4), ("(A", 3), ("A)", 2), ("*A", 1), ("A[x 1]", 5), ("A[x = ]", 7), ("A-B", 2), ("A{3,1}", 2),
        ("A{}", 3), ("A[x = 'a]", 7), ("A `b", 3), ("A[over.x = 1]", 3), ("A\nB ]", 5), ("A \ud800", 3),
    ],
)  # fmt: skip
def test_a_syntax_error_gives_its_column(text, column):
    with pytest.raises(PatternError, match=f"column {column}:") as caught:
        parsed(text)
    assert caught.value.column == column


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("(" * 20_000 + "A" + ")" * 20_000, "PATTERN_DEPTH"),
        ("(" * 20_000, "PATTERN_DEPTH"),
        ("A" + "?" * 20_000, "PATTERN_DEPTH"),
        ("^" * 20_000 + "A", "PATTERN_DEPTH"),
        ("A[" + "not " * 20_000 + "x = 1]", "PATTERN_DEPTH"),
        ("A " * 60_000, "PATTERN_LENGTH"),
        ("A{1001}", "REPETITION"),
        ("A{" + "9" * 9000 + "}", "REPETITION"),
    ],
    ids=range(8),
)
def test_limits_are_named(text, limit):
    with pytest.raises(LimitExceeded, match=f"SEMIPATH_MAX_{limit}"):
        parsed(text)


PIECES = [
    *"AB.!^|/*+?(){}[],:`'\"<>=\\ 12",
    "{2}",
    "[w",
    " in ",
    " is ",
    "null",
    "not ",
    " and ",
    "to.",
    "1e999",
    "é",
]
GRAPH = graph_of([(0, "A", 1, 1), (1, "B", 0, "text")])


@settings(max_examples=1000)
@given(st.lists(st.sampled_from(PIECES), max_size=10).map("".join) | st.text(max_size=8))
def test_any_text_is_answered_or_refused_with_a_place(text):
    try:
        assert semipath.provenance(GRAPH, pattern=text).plan["automaton_states"] >= 1
    except PatternError as error:
        assert 1 <= error.column <= len(text) + 1
    except LimitExceeded as error:
        assert "SEMIPATH_MAX_" in str(error)
