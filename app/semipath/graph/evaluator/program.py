"""An expression bound to a snapshot and to parameters, ready to run on any steps."""

import ctypes
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Indices, Mask
from semipath.control import Control, checkpoint, current_control
from semipath.errors import InvalidValue, OutOfTime
from semipath.graph.column import Column
from semipath.graph.derived import Kind
from semipath.graph.evaluator import layout as at
from semipath.graph.evaluator.assembling import WHOSE, Assembly, column_for
from semipath.graph.evaluator.calling import Batch, run_on
from semipath.graph.evaluator.cells import durations_in, source_of
from semipath.graph.evaluator.dates import DateComparisons
from semipath.graph.evaluator.lookups import Lookup
from semipath.graph.evaluator.machine import MACHINE
from semipath.graph.overlay import live_kinds, overlay_rows
from semipath.graph.rows import NO_ROWS
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions import kinds as k
from semipath.language.expressions.folding import Folded
from semipath.language.expressions.interpreter import Interpreter, refusal
from semipath.language.expressions.kinds import Failure
from semipath.language.expressions.ranges import Facts, RangeAnalysis, is_no_truth, mismatches
from semipath.language.expressions.syntax import (
    EDGE_OWNERS,
    Call,
    Constant,
    Expression,
    HasLabel,
    Leaf,
    NodeAt,
    Property,
    StartNode,
    TypeOf,
    reads,
)
from semipath.language.expressions.values import Node, value_of
from semipath.limits import Limits

_OVERLAY_ROWS = Kind[int]("the size of an overlay", is_lasting=True)
# Few enough that their rows and cells stay in the processor's cache.
_STEPS_AT_ONCE = 1 << 15
_PLAIN_TYPES = {k.BOOLEAN: np.bool_, k.INTEGER: np.int64, k.FLOAT: np.float64}


class Start(NamedTuple):
    """How the walk of each of some steps began: its first node, and its first step."""

    source: Indices
    first: Indices

    def take(self, rows: Array | slice) -> "Start":
        return Start(self.source[rows], self.first[rows])


class Evaluated(NamedTuple):
    """`column` is null at the places that `failed`."""

    column: Column
    failed: Indices
    dropped_remainder: bool


class Program:
    """A step is 2 × its relationship's row, plus 1 if it is walked against the relationship's direction.

    `may_fail` is false where no step can give FAILED as a filter, and `values_may_fail` likewise for a weight.
    """

    def __init__(
        self, expression: Expression, snapshot: Snapshot, parameters: Mapping[str, Any], limits: Limits
    ) -> None:
        folded = Folded(expression, parameters, snapshot.composed, snapshot.converts_leniently)
        self._expression, self._snapshot, self._limits = expression, snapshot, limits
        self._uses_ends = reads(expression).uses_ends
        dates = DateComparisons(folded.root, partial(column_for, snapshot))
        self._root, self._dropped_remainder = dates.root, folded.dropped_remainder

        ranges = RangeAnalysis(self._root, partial(_column_facts, snapshot))
        self.values_may_fail = ranges.whole.may_fail
        self.may_fail = ranges.whole.may_fail or is_no_truth(ranges.whole)
        # Warnings are those of a fresh pull, which lacks the values that an overlay hides.
        is_overlay = snapshot.derived.get(_OVERLAY_ROWS, None, (), lambda: overlay_rows(snapshot))
        live = RangeAnalysis(self._root, partial(_live_facts, snapshot)) if is_overlay else ranges
        self.warnings = (*mismatches(live, expression.text), *dict.fromkeys(dates.warnings))
        self._assembly = Assembly(self._root, ranges, snapshot)
        words = self._assembly.words
        words[at.MACHINE], words[at.ESCAPE], words[at.OWNER] = MACHINE.slot, _ESCAPE_ADDRESS, id(self)
        self.address = words.buffer_info()[0]

    def __reduce__(self) -> Any:
        raise TypeError("A program holds addresses of this process, so it cannot be copied.")

    def verdicts(
        self, steps: Indices, control: Control, previous: Indices | None = None, start: Start | None = None
    ) -> Array:
        verdicts = np.empty(len(steps), np.uint8)
        with control.resumed() as running:
            for piece, rows in self._pieces(steps, previous, start):
                verdicts[piece] = self._decided(rows, running)
        return verdicts

    def holds_at(self, nodes: Indices, control: Control, sources: Indices | None = None) -> Mask:
        """For an expression that reads only nodes. Each is the node, but the source is from `sources`, if given."""
        holds = np.empty(len(nodes), np.bool_)
        with control.resumed() as running:
            for begin in range(0, len(nodes), _STEPS_AT_ONCE):
                piece = nodes[begin : begin + _STEPS_AT_ONCE]
                rows = np.full((len(WHOSE), len(piece)), -1, np.int32)
                rows[at.FROMS] = rows[at.TOS] = piece
                rows[at.SOURCES] = piece if sources is None else sources[begin : begin + _STEPS_AT_ONCE]
                verdicts = self._decided(rows, running)
                if len(failed := np.flatnonzero(verdicts == at.FAILED)):
                    where = f" at the node {self._snapshot.node_name(piece[failed[0]])}"
                    raise self._refusal(rows[:, failed[0]].tolist(), where)
                holds[begin : begin + _STEPS_AT_ONCE] = verdicts == at.TRUE
        return holds

    def values(self, steps: Indices, control: Control, previous: Indices | None = None) -> Evaluated:
        if type(self._root) is Property and self._root.owner == "edge":
            return Evaluated(column_for(self._snapshot, self._root).take(steps >> 1), NO_ROWS, False)
        columns, failures, dropped = [], [NO_ROWS], self._dropped_remainder and len(steps) > 0
        if type(self._root) is Constant:
            column = Column.from_values([self._root.value]).take(np.zeros(len(steps), np.int32))
            return Evaluated(column, NO_ROWS, dropped)
        with control.resumed() as running:
            for piece, rows in self._pieces(steps, previous):
                column, failed, has_dropped = self._computed(rows, running)
                columns.append(column)
                failures.append(failed + np.int32(piece.start))
                dropped |= has_dropped
        return Evaluated(Column.concatenate(columns), np.concatenate(failures), dropped)

    def failure(self, step: int, previous: int = -1, start: Start | None = None) -> InvalidValue:
        [(_, rows)] = self._pieces(np.array([step]), np.array([previous]), start)
        where = f" on the relationship {self._snapshot.edge_name(step >> 1)}"
        return self._refusal(rows[:, 0].tolist(), where)

    def _refusal(self, rows: list[int], where: str) -> InvalidValue:
        try:
            self._interpreter(rows).holds(self._root)
        except Failure as failure:
            return refusal(self._expression, failure, where)
        return refusal(self._expression, Failure("computing it was interrupted. Ask again"), where)

    def _pieces(
        self, steps: Indices, previous: Indices | None, start: Start | None = None
    ) -> Iterator[tuple[slice, Indices]]:
        """Some of the steps at a time, as the rows of each node and relationship that an expression can read."""
        topology = self._snapshot.topology
        for begin in range(0, len(steps), _STEPS_AT_ONCE):
            piece = slice(begin, begin + _STEPS_AT_ONCE)
            rows = np.empty((len(WHOSE), len(steps[piece])), np.int32)
            rows[at.SOURCES :] = -1 if start is None else (start.source[piece], start.first[piece] >> 1)
            rows[at.EDGES] = steps[piece] >> 1
            rows[at.PREVIOUS] = -1 if previous is None else previous[piece] >> 1
            if self._uses_ends:
                tails, heads = topology.tail[rows[at.EDGES]], topology.head[rows[at.EDGES]]
                swap = (tails ^ heads) * (steps[piece] & 1)
                rows[at.FROMS], rows[at.TOS] = tails ^ swap, heads ^ swap
            yield piece, rows

    def _run(self, rows: Indices, mode: int, control: Control) -> Array:
        count = rows.shape[1]
        out = np.empty((count, 3), np.int64) if mode == at.COMPUTING else np.empty(count, np.uint8)
        run_on(
            Batch(self.address, np.ascontiguousarray(rows), out.view(np.uint8).ravel()), mode, control.stop
        )
        control.check()
        return out

    def _learnt(self, rows: Indices, mode: int, control: Control) -> Array:
        """The machine's outcomes, once the texts that it was unsure of have been looked at."""
        out = self._run(rows, mode, control)
        for whose, lookup in self._assembly.lookups:
            unsure = np.flatnonzero(out[:, 0] == k.UNSURE if mode == at.COMPUTING else out == at.UNDECIDED)
            if not len(unsure):
                break
            lookup.learn(rows[whose, unsure])
            out[unsure] = self._run(rows[:, unsure], mode, control)
        return out

    def _decided(self, rows: Indices, control: Control) -> Array:
        verdicts = self._learnt(rows, at.GUESSING, control)
        for place in np.flatnonzero(verdicts == at.UNDECIDED).tolist():
            try:
                holds = self._interpreter(rows[:, place].tolist()).holds(self._root)
                verdicts[place] = at.TRUE if holds else at.FALSE
            except Failure:
                verdicts[place] = at.FAILED
        return verdicts

    def _computed(self, rows: Indices, control: Control) -> Evaluated:
        cells = self._learnt(rows, at.COMPUTING, control)
        kinds, firsts = cells[:, 0].astype(np.uint8), cells[:, 1]
        parts, dropped = [], False
        for kind, plain_type in _PLAIN_TYPES.items():
            if (is_kind := kinds == kind).any():
                plain = firsts != 0 if kind == k.BOOLEAN else firsts.copy().view(plain_type)
                parts.append(pa.array(plain, mask=None if is_kind.all() else ~is_kind))
                dropped |= bool((cells[:, 2] * is_kind).any())
        if (is_duration := kinds == k.DURATION).any():
            parts.append(durations_in(cells, is_duration))
        column, is_failed = Column(len(kinds), parts), kinds == k.FAILING
        if len(others := np.flatnonzero((kinds == k.UNSURE) | ((kinds > k.FLOAT) & ~is_duration))):
            values: list[Any] = [None] * len(others)
            for number, place in enumerate(others.tolist()):
                interpreter = self._interpreter(rows[:, place].tolist())
                try:
                    values[number] = interpreter.value(self._root)
                    dropped |= interpreter.dropped_remainder and not isinstance(values[number], bool | None)
                except Failure:
                    is_failed[place] = True
            column = column.replaced(others, Column.from_values(values))
        return Evaluated(column, np.flatnonzero(is_failed).astype(np.int32), dropped)

    def _interpreter(self, rows: list[int]) -> Interpreter:
        checkpoint()
        snapshot, topology = self._snapshot, self._snapshot.topology

        def read(leaf: Leaf) -> Any:
            match leaf:
                case Property(_, owner) if (row := rows[WHOSE[owner]]) >= 0:
                    return value_of(column_for(snapshot, leaf).typed_value(row))
                case TypeOf(owner) if (row := rows[WHOSE[owner]]) >= 0:
                    return topology.type_names[topology.edge_type[row]]
                case HasLabel(end, label):
                    return label in snapshot.labels and bool(snapshot.labels[label][rows[WHOSE[end]]])
                case NodeAt(end):
                    return Node(topology.node_ids[rows[WHOSE[end]]])
                case StartNode():
                    return Node(topology.node_ids[topology.tail[rows[at.EDGES]]])
            return None

        return Interpreter(read)


def _column_facts(snapshot: Snapshot, read: Property, conversion: Call | None) -> Facts:
    column = column_for(snapshot, read)
    return source_of(column).facts if conversion is None else Lookup(conversion, column).facts()


def _live_facts(snapshot: Snapshot, read: Property, conversion: Call | None) -> Facts:
    facts, topology = _column_facts(snapshot, read, conversion), snapshot.topology
    if conversion is not None:
        return facts
    deleted = topology.deleted_edges if read.owner in EDGE_OWNERS else topology.deleted_nodes
    return facts._replace(kinds=facts.kinds & (~k.VALUES | live_kinds(column_for(snapshot, read), deleted)))


def _array_at(address: int, count: int, kind: type) -> Array:
    memory = (ctypes.c_char * (count * np.dtype(kind).itemsize)).from_address(address)
    return np.frombuffer(memoryview(memory), kind)


def _escape(
    program: Program, edges: int, froms: int, tos: int, previous: int, count: int, out: int, stop: int
) -> None:
    """What the machine calls for the steps of a search that it could not decide. Nothing may be raised through it."""
    verdicts, flag = _array_at(out, count, np.uint8), _array_at(stop, 1, np.uint8)
    places = np.flatnonzero(verdicts == at.UNDECIDED)
    verdicts[places] = at.FALSE
    try:
        rows = np.full((len(WHOSE), len(places)), -1, np.int32)
        for whose, address in enumerate((edges, froms, tos, previous)):
            if address:
                rows[whose] = _array_at(address, count, np.int32)[places]
        control = current_control()
        if control.stop.ctypes.data != stop:
            control = Control(limits=program._limits)
            control.stop = flag
        with control.resumed():
            verdicts[places] = program._decided(rows, control)
    except (OutOfTime, KeyboardInterrupt):
        flag[0] = 1
    except BaseException:
        # Asking for the step's failure meets this fault again, where it can be raised.
        verdicts[places] = at.FAILED


_ESCAPE = ctypes.CFUNCTYPE(None, ctypes.py_object, *[ctypes.c_int64] * 7)(_escape)
_ESCAPE_ADDRESS = ctypes.cast(_ESCAPE, ctypes.c_void_p).value or 0
