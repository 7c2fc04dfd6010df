"""The fast writers say what the plain ones do."""

import csv
import io
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import semipath
from semipath.control import Control
from semipath.formats.spreadsheet import csv_line, safe_cell
from semipath.output.json import encode, json_text
from semipath.semirings.values import to_json
from tests.support.graphs import graph_of

EDGE_INTEGERS = st.sampled_from([2**53 - 1, 2**53, 2**53 + 1, -(2**53), -(2**53) - 1, 2**64, 10**40])
LEAVES = (
    st.none() | st.booleans() | st.integers() | EDGE_INTEGERS | st.floats() | st.text()
    | st.frozensets(st.integers()) | st.floats().map(np.float64) | st.dates() | st.binary()
)  # fmt: skip
VALUES = st.recursive(
    LEAVES,
    lambda inner: (
        st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.text() | st.integers(), inner)
    ),
    max_leaves=6,
)


@given(VALUES)
def test_any_value_reads_as_to_json_has_it(value):
    assert json.dumps(json.loads(encode(value))) == json.dumps(to_json(value))


@pytest.mark.parametrize(
    "odd_keys",
    [[], ['say "a"'], ["back\\slash"], ["two\nlines", "\x00"], ["é😀\u2028", ""], [7], [7.5, True]],
    ids=repr,
)
def test_many_rows_with_any_text_as_key(odd_keys):
    check_rows([*map(str, range(100, 400)), *odd_keys])


@pytest.mark.parametrize("odd_keys", [[], [2**53 + 1], [-(2**62)], [0.5]], ids=repr)
def test_many_rows_with_numbers_as_keys(odd_keys):
    check_rows([*range(100, 400), *odd_keys])


@given(st.lists(st.tuples(EDGE_INTEGERS | st.integers(), VALUES), max_size=3))
def test_long_keys_of_nodes_become_text_whatever_stands_beside_them(rows):
    rows = [
        {"node": {"id": key, "element_id": f'{{"id":{key},"element_id"'}, "value": value}
        for key, value in rows
    ]
    assert json.dumps(json.loads(encode(rows))) == json.dumps(to_json(rows))


def check_rows(keys):
    weights = [0.1, 3, 1e21, 1e-7]
    graph = graph_of([(keys[0], "R", key, weights[place % 4]) for place, key in enumerate(keys)])
    for ends in ({"source": keys[0]}, {"target": keys[0], "pattern": "^R"}):
        answer = semipath.provenance(graph, **ends, weight="w")
        written = json.loads(json_text(answer._result, Control()))
        assert len(written["results"]) == len(keys)
        assert json.dumps(written) == json.dumps(answer.to_json())


@pytest.mark.parametrize(
    "text", ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t1", "\r=1", "  =1", "\uff1d1", "-", "-1e5+1"]
)
def test_a_formula_becomes_text(text):
    assert safe_cell(text) == f"'{text}"


@pytest.mark.parametrize("text", ["-5", "-0.25", "-1e-7", "-Infinity", "a=b", "Saint-Denis", "[1,-2]", ""])
def test_numbers_and_plain_text_stay(text):
    assert safe_cell(text) == text


@given(st.lists(st.text('=+-@;,"\t\r\n a1'), min_size=2, max_size=4))
def test_a_line_reads_back_and_holds_no_formula(cells):
    line = csv_line(cells)
    assert list(csv.reader(io.StringIO(line, newline=""))) == [[safe_cell(cell) for cell in cells]]
    assert not any(safe_cell(cell).lstrip().startswith(("=", "+", "@")) for cell in cells)


def test_no_formula_starts_after_another_separator():
    assert safe_cell("a;=1\t@b") == "a;'=1\t'@b"
