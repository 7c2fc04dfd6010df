import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import semipath
from semipath.errors import LimitExceeded, PatternError
from semipath.language.patterns.parser import parse_pattern
from semipath.limits import Limits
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
        ("!(A|^B|C)", "!(A|C)|^!B"),
        ("!(^A|^B)[x = 1]", "^!(A|B)[x = 1]"),
        ("!^A", "^!A"),
        ("(A)[x = 1]+", "A[x = 1]+"),
        ("(A|B|A)[x = 1]", "(B|(A))[x = 1]"),
        ("(A|^B|!C)[x = 1]", "A[x = 1]|^B[x = 1]|!C[x = 1]"),
        ("(A|B[y = 2 or y = 3])[x = 1]", "A[x = 1]|B[(y = 2 or y = 3) and x = 1]"),
    ],
)
def test_two_spellings_are_one_pattern(text, same):
    assert parsed(text) == parsed(same)


def test_a_group_of_types_with_a_filter_is_one_step():
    step = parsed("(A|B)[x > 1]")
    assert (step.types, step.text) == ({"A", "B"}, "(A|B)[x > 1]")


def test_patterns_that_differ_only_in_their_filters_have_one_shape():
    def shape(text):
        return parse_pattern(text, Limits()).shape

    assert shape("A[x > 1] ^B[y = $y]* A[x>1]") == shape(":A[ok]/(^B[z < 0])*/A[ok]")
    others = [
        "A",
        "^A",
        "!A",
        "A?",
        "A{0,2}",
        "A A",
        "A|A",
        "A[x]",
        "A[x] A[x]",
        "A[x] A[y]",
        "A[x] A",
        "A A[x]",
    ]
    others += [
        "(A|B)[x]",
        "`A', 'B`[x]",
        "A B|C",
        "A (B|C)",
        "A B*",
        "(A B)*",
        "A[x = 1] A[x = true] A[x = 1.0]",
    ]
    assert len(set(map(shape, others))) == len(others)


def test_a_pattern_lists_what_it_reads():
    pattern = parse_pattern("A[x > $least] B[to:X and prev.y = from.z] A[x > $least]", Limits())
    assert [condition.text for condition in pattern.conditions] == ["x > $least", "to:X and prev.y = from.z"]
    assert [step.text for step in pattern.steps] == ["A[x > $least]", "B[to:X and prev.y = from.z]"]
    assert (pattern.edge_properties, pattern.node_properties) == ({"x", "y"}, {"z"})
    assert (pattern.labels, pattern.parameters, pattern.uses_prev) == ({"X"}, {"least"}, True)


@pytest.mark.parametrize(
    ("text", "way_out"),
    [
        (":A|B*", "(A|B)*"), (":A|:B+", "(A|B)+"), ("C (A | :B | C{1,3})", "(A|B|C){...}"), (":A|B? C", "(A|B)?"),
        (":A|B[x > 1]", "(A|B)[...]"), ("A*..", "Write +"),
    ],
)  # fmt: skip
def test_a_spelling_that_cypher_reads_otherwise_warns(text, way_out):
    assert [warning for warning in semipath.provenance(GRAPH, pattern=text).warnings if way_out in warning]


@pytest.mark.parametrize(
    "text", ["A|B*", "(:A|B)*", ":A|(B*)", ":A*|:B*", ":A|B", ":A|B C*", ":A|^B*", "A* . ."]
)
def test_a_plain_spelling_does_not_warn(text):
    assert parse_pattern(text, Limits()).warnings == ()


@pytest.mark.parametrize(
    ("text", "way_out"),
    [
        ("A*1..3", "write A{1,3}"), (":A|B*1..3", "write (A|B){1,3}"), ("(A B)*2", "write (A B){2}"),
        ("A*..3", "write A{1,3}"), ("A*2..", "write A{2,}"), ("A{1..3}", "{1,3}"), ("(a)-[:A]->(b)", "`match`"),
        ("[:A]", "`match`"), ("A+[x > 1]", "A[x > 1]+"), ("(A B)[x > 1]", "give each step its own"),
        ("A[3]", "true or false"), ("A{$n}", "write the number"),
    ],
)  # fmt: skip
def test_an_error_shows_the_way_out(text, way_out):
    with pytest.raises(PatternError) as caught:
        parsed(text)
    assert way_out in str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        "T[at > prev.at]+", "T[at > prev.at]*", "A[x and not prev.x + 1 = 2]? B[type(prev) = 'A'] C",
        "A[prev.x is not null] | B[abs(prev.x) in [1] or to.x < prev.x]", "A{0} B[prev.ok]",
        "A[case when prev.x > 1 then true else false end]",
    ],
)  # fmt: skip
def test_a_pattern_whose_every_first_step_needs_prev_is_refused(text):
    with pytest.raises(PatternError, match=r"T T\[at > prev.at\]\*") as caught:
        parsed(text)
    assert caught.value.column == text.index("prev") + 1


@pytest.mark.parametrize(
    "text",
    [
        "T T[at > prev.at]*", "T[at > prev.at]* U", "T[prev.at is null or at > prev.at]+", "A[prev.x = 1] | B",
        ".[not (prev.road = 1 and road = 2)]*", "T[at > coalesce(prev.at, 0)]+", "^(T[at > prev.at] U)",
        "A[not prev.x in tags]", "A[case when prev.x > 1 then false else ok end]", "A[prev.x > 1 or ok]",
    ],
)  # fmt: skip
def test_a_pattern_that_can_start_may_read_prev(text):
    assert parse_pattern(text, Limits()).uses_prev


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("A\n\tB ]\nC", ["   B ]", "     ^"]),
        ("`地下鉄` ]", ["  `地下鉄` ]", "           ^"]),
        ("A" * 99 + "]" + "B" * 99, ["  ..." + "A" * 60 + "]" + "B" * 59 + "...", " " * 65 + "^"]),
    ],
)
def test_a_caret_stands_under_the_place(text, lines):
    with pytest.raises(PatternError) as caught:
        parsed(text)
    assert str(caught.value).splitlines()[1:] == lines


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("", 1), ("A |", 4), ("(A", 3), ("A)", 2), ("*A", 1), ("A[x 1]", 5), ("A[x = ]", 7), ("A-B", 2), ("A{3,1}", 2),
        ("A{}", 3), ("A[x = 'a]", 7), ("A `b", 3), ("A[over.n = 1]", 3), ("A\nB ]", 5), ("A \ud800", 3),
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
        ("(" + "|".join(f"!A{n}" for n in range(900)) + ")[x = '" + "y" * 900 + "']", "PATTERN_LENGTH"),
        ("A{1001}", "REPETITION"),
        ("A{" + "9" * 9000 + "}", "REPETITION"),
    ],
    ids=range(9),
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
