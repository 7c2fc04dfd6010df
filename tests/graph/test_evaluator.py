"""The compiled machine against the interpreter."""

import os
from dataclasses import replace
from types import NoneType

import numpy as np
import pytest

from semipath.compiling import NO_RUNTIME
from semipath.control import Control
from semipath.errors import InvalidValue
from semipath.graph.column import Column, patched
from semipath.graph.evaluator.calling import FAILED, FALSE, TRUE, judge
from semipath.graph.evaluator.program import Program
from semipath.language.expressions.interpreter import Interpreter
from semipath.language.expressions.kinds import Failure
from semipath.language.expressions.parameters import parameter_value
from semipath.language.expressions.syntax import HasLabel, NodeAt, Parameter, Property, TypeOf
from semipath.language.expressions.temporal import Temporal
from semipath.language.expressions.values import Node
from semipath.limits import Limits
from tests.support.expressions import EDGES, Sample, Writer, parsed, same

ROUNDS = int(os.environ.get("SEMIPATH_TEST_ROUNDS", 400))
PARAMETERS = {
    "day": "2020-03-29",
    "at": "2020-03-28T02:30+01:00",
    "word": "ab",
    "days": ["2020-01-31", "a", None],
    "node": {"element_id": "n3"},
    "nodes": [{"element_id": name} for name in ("n5", "n1", "gone")],
}
MORE_LEAVES = {
    "date": ["$day", "'2020-03'", "$word"],
    "datetime": ["$at", "$day", "@p_date", "'2020-03-28T01:30:00Z'"],
    "text": ["$word", "$day", "@p_date"],
    "list": ["$days"],
    "bool": ["(to = $node)", "(from IN $nodes)", "(@p_date IN ['2020-01-31', 'a'])", "(@p_date IN $days)"],
}


@pytest.fixture(scope="module")
def judged():
    import numba

    @numba.njit(nogil=True, **NO_RUNTIME)
    def run(program, rows, verdicts, stop):
        edges, froms, tos, previous = rows
        judge(
            program, edges.ctypes.data, froms.ctypes.data, tos.ctypes.data, previous.ctypes.data,
            len(edges), verdicts.ctypes.data, stop.ctypes.data,
        )  # fmt: skip

    def judged(program, snapshot, steps, previous, control):
        verdicts = np.full(len(steps), 99, np.uint8)
        run(program.address, tuple(_rows(snapshot, steps, previous)), verdicts, control.stop)
        return verdicts

    return judged


def _rows(snapshot, steps, previous):
    tails, heads = snapshot.topology.tail[steps >> 1], snapshot.topology.head[steps >> 1]
    ends = np.where(steps & 1, heads, tails), np.where(steps & 1, tails, heads)
    return np.array([steps >> 1, *ends, previous >> 1], np.int32)


def test_a_search_is_stopped_within_a_regular_expression(judged):
    snapshot = replace(
        Sample(0).snapshot(), edge_properties={"word": Column.from_values(["a" * 200 + "!"] * EDGES)}
    )
    program = Program(parsed(r"word =~ '(a|aa)+(?<!x)\\1'"), snapshot, {}, Limits())
    steps = np.arange(4, dtype=np.int32)
    with Control(timeout=0.2) as control:
        assert judged(program, snapshot, steps, steps, control).tolist() == [FALSE] * 4
    assert control.stop[0]


def _as_from_a_file(column):
    values = column.to_list()
    return Column.from_values([replace(v, text=v.iso()) if isinstance(v, Temporal) else v for v in values])


def _as_committed(column):
    """The same values, of which some lie over others and some past the end."""
    rows = np.array([1, 4, len(column) - 2, len(column) - 1], np.int32)
    base = column.replaced(rows[:2], Column.from_values(["stale", 99])).take(np.arange(len(column) - 2))
    return patched(base, len(column), rows, column.take(rows))


def _interpreted(expression, snapshot, values, rows):
    row_of = dict(zip(("edge", "from", "to", "prev"), rows, strict=True))

    def read(leaf):
        match leaf:
            case Parameter(name):
                return parameter_value(name, PARAMETERS, expression)
            case Property(_, "prev") | TypeOf("prev") if row_of["prev"] < 0:
                return None
            case Property(name, owner):
                return values[owner in ("from", "to")][name][row_of[owner]]
            case TypeOf(owner):
                return "AB"[row_of[owner] % 2]
            case HasLabel(end):
                return row_of[end] % 2 == 1
            case NodeAt(end):
                return Node(f"n{row_of[end]}")

    interpreter = Interpreter(read)
    try:
        value = interpreter.value(expression.root)
        return value, interpreter.dropped_remainder and type(value) not in (bool, NoneType)
    except Failure:
        return Failure, False


@pytest.mark.parametrize(
    ("seed", "form"), [(0, lambda column: column), (1, _as_from_a_file), (2, _as_committed)]
)
def test_the_machine_agrees_with_the_interpreter(judged, seed, form):
    snapshot, control, writer = Sample(seed).snapshot(), Control(), Writer(seed, MORE_LEAVES)
    edges, nodes = (
        {name: form(column) for name, column in columns.items()}
        for columns in (snapshot.edge_properties, snapshot.node_properties)
    )
    snapshot = replace(snapshot, edge_properties=edges, node_properties=nodes)
    values = [{name: column.to_list() for name, column in columns.items()} for columns in (edges, nodes)]
    steps = np.arange(2 * EDGES, dtype=np.int32)
    previous = np.maximum(np.random.default_rng(seed).integers(-8, 2 * EDGES, len(steps)), -1).astype(
        np.int32
    )
    proved = 0
    for _ in range(ROUNDS):
        text = writer.any().replace("@", "")
        expression = parsed(text)
        try:
            program = Program(expression, snapshot, PARAMETERS, Limits())
        except InvalidValue:
            continue
        all_rows = _rows(snapshot, steps, previous).T.tolist()
        right, dropped = zip(
            *(_interpreted(expression, snapshot, values, rows) for rows in all_rows), strict=True
        )
        verdicts = [
            TRUE if value is True else FALSE if value is False or value is None else FAILED for value in right
        ]
        assert judged(program, snapshot, steps, previous, control).tolist() == verdicts, text
        assert program.verdicts(steps, control, previous).tolist() == verdicts, text
        assert program.may_fail or FAILED not in verdicts, text
        found = program.values(steps, control, previous)
        assert found.failed.tolist() == [place for place, value in enumerate(right) if value is Failure], text
        assert program.values_may_fail or not len(found.failed), text
        assert found.dropped_remainder or not any(dropped), text
        for value, expected in zip(found.column.to_list(), right, strict=True):
            assert type(expected) is list or same(value, None if expected is Failure else expected), text
        proved += not program.may_fail
    assert proved > ROUNDS // 10
