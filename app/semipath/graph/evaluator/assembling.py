"""Turns a folded term into the machine's instructions. What the machine cannot do becomes the constant UNSURE."""

from array import array
from typing import Any

import numpy as np
import pyarrow as pa

from semipath.graph.cell_types import kind_of, whole_numbers
from semipath.graph.column import Column, PatchedColumn
from semipath.graph.derived import Kind
from semipath.graph.evaluator import layout as at
from semipath.graph.evaluator.cells import UNSURE_CELL, Cell, CellSource, cell_of, source_of, text_source_of
from semipath.graph.evaluator.lookups import Lookup
from semipath.graph.snapshot import Snapshot, Topology
from semipath.language.expressions import kinds as k
from semipath.language.expressions.components import calendar_component
from semipath.language.expressions.operations import LENIENT
from semipath.language.expressions.ranges import RangeAnalysis, facts_of
from semipath.language.expressions.syntax import (
    EDGE_OWNERS,
    Branch,
    Call,
    Case,
    Constant,
    HasLabel,
    ListOf,
    MapOf,
    NodeAt,
    Operation,
    Property,
    StartNode,
    Term,
    TypeOf,
    leaves,
)
from semipath.language.expressions.temporal_text import temporal_or_none
from semipath.language.expressions.values import KIND_OF, Given, Node

WHOSE = {
    "edge": at.EDGES, "from": at.FROMS, "to": at.TOS, "prev": at.PREVIOUS,
    "source": at.SOURCES, "first": at.FIRSTS,
}  # fmt: skip

_TEXT = 1 << k.TEXT
_MOST_REGISTERS = at.SCRATCH_CELLS // 4
_LOGIC = {"AND": at.AND, "OR": at.OR, "XOR": at.XOR}
_TEXT_TESTS = {"STARTS WITH": at.STARTS_WITH, "ENDS WITH": at.ENDS_WITH, "CONTAINS": at.CONTAINS}
_ON_NUMBERS = {
    "+": at.ADD, "-": at.SUBTRACT, "*": at.MULTIPLY, "/": at.DIVIDE, "%": at.REMAINDER, "^": at.POWER,
    "abs": at.ABS, "floor": at.FLOOR, "ceil": at.CEIL, "round": at.ROUND, "sqrt": at.SQRT, "exp": at.EXP,
    "log": at.LOG, "toFloat": at.TO_FLOAT, "toInteger": at.TO_INTEGER, "date": at.DATE_OF,
    LENIENT["toFloat"]: at.TO_FLOAT, LENIENT["toInteger"]: at.TO_INTEGER,
}  # fmt: skip
_ON_ANY = {"IS NULL": at.IS_NULL, "size": at.SIZE, "point.distance": at.DISTANCE}
_COUNTS = {
    ("datetime", "epochMillis"): (at.INSTANT, 1),
    ("datetime", "epochSeconds"): (at.INSTANT, 1000),
    ("duration", "seconds"): (at.SECONDS, 1),
    ("duration", "minutes"): (at.SECONDS, 60),
    ("duration", "hours"): (at.SECONDS, 3600),
}


def _outcomes(true: set[int], null: set[int], unsure: set[int]) -> int:
    kinds = [k.UNSURE if way in unsure else k.NULL if way in null else k.BOOLEAN for way in range(8)]
    return sum((kind << 1 | (way in true)) << 4 * way for way, kind in enumerate(kinds))


_COMPARISONS = {
    (sign, is_loose): _outcomes(true, null, {at.DOUBTFUL, at.UNLIKE} if is_loose else {at.DOUBTFUL})
    for is_loose in (False, True)
    for sign, (true, null) in {
        "=": ({at.EQUAL, at.IDENTICAL}, set[int]()),
        "<": ({at.LESS}, {at.UNLIKE, at.DIFFERENT, at.IDENTICAL}),
        ">": ({at.GREATER}, {at.UNLIKE, at.DIFFERENT, at.IDENTICAL}),
        "<=": ({at.LESS, at.EQUAL, at.IDENTICAL}, {at.UNLIKE, at.DIFFERENT}),
        ">=": ({at.GREATER, at.EQUAL, at.IDENTICAL}, {at.UNLIKE, at.DIFFERENT}),
    }.items()
}


def column_for(snapshot: Snapshot, read: Property) -> Column:
    return (snapshot.edge_column if read.owner in EDGE_OWNERS else snapshot.node_column)(read.name)


class Assembly:
    """Each method that takes `free`, the first register that it may write, returns the operand of its value."""

    def __init__(self, root: Term, ranges: RangeAnalysis, snapshot: Snapshot) -> None:
        self._ranges, self._snapshot = ranges, snapshot
        self.held: list[object] = []
        self.lookups: list[tuple[int, Lookup]] = []
        self._constants = [0] * at.HEADER_WORDS
        self._code: list[int] = []
        self._registers = 1
        result = self._value(root, 0)
        self.words = array("q", self._constants + self._code)
        self.words[at.CODE], self.words[at.CODE_END] = len(self._constants), len(self.words)
        self.words[at.RESULT] = result
        self.words[at.BATCH] = min(at.MOST_BATCH, (at.SCRATCH_CELLS - 1) // self._registers)

    def _emit(self, operation: int, register: int, x: int, y: int, setting: int = 0) -> int:
        self._code += operation, register, x, y, setting
        if register >= self._registers:
            self._registers = register + 1
        return register

    def _put(self, cell: Cell) -> int:
        self._constants += cell
        return len(cell) - len(self._constants)

    def _cell(self, value: Any) -> Cell:
        if type(value) is not Node:
            return cell_of(value, self.held)
        row = self._snapshot.topology.node_ids.find(value.element_id)
        return k.NODE, -1 if row is None else row, 0

    def _load(self, source: CellSource, owner: str, free: int) -> int:
        self.held.append(source)
        return self._emit(at.LOAD, free, WHOSE[owner], source.address)

    def _value(self, term: Term, free: int) -> int:
        if type(term) is Constant:
            # Nodes that the graph lacks have no rows to tell them apart by.
            cell = self._cell(term.value)
            return self._put(UNSURE_CELL if cell[:2] == (k.NODE, -1) else cell)
        if free >= _MOST_REGISTERS:
            return self._put(UNSURE_CELL)
        if type(term) is Property:
            return self._load(source_of(column_for(self._snapshot, term)), term.owner, free)
        if type(term) is Operation:
            return self._applied(term, term.operator, term.operands, free)
        match term:
            case Call(name, operands):
                return self._applied(term, name, operands, free)
            case Case(operands):
                self._in_register(operands[-1], free)
                for place in range(len(operands) - 3, -1, -2):
                    test, then = (
                        self._value(operands[place], free + 1),
                        self._value(operands[place + 1], free + 2),
                    )
                    self._emit(at.CHOOSE, free, test, then)
                return free
            case TypeOf(owner):
                topology = self._snapshot.topology
                types = topology.derived.get(_TYPES, None, (), lambda: _type_source(topology))
                return self._load(types, owner, free)
            case NodeAt(end):
                return self._emit(at.NODE_AT, free, WHOSE[end], 0)
            case StartNode():
                topology = self._snapshot.topology
                return self._load(
                    topology.derived.get(_TAILS, None, (), lambda: _tails(topology)), "edge", free
                )
            case HasLabel(end, label):
                if (mask := self._snapshot.labels.get(label)) is None:
                    return self._put((k.BOOLEAN, 0, 0))
                self.held.append(mask := np.ascontiguousarray(mask))
                return self._emit(at.LABEL, free, WHOSE[end], mask.ctypes.data)
        return self._rare(term, free)

    def _in_register(self, term: Term, free: int) -> None:
        if (operand := self._value(term, free)) != free:
            self._emit(at.COPY, free, operand, operand)

    def _applied(self, term: Term, name: str, operands: tuple[Term, ...], free: int) -> int:
        first = operands[0]
        if (name, False) in _COMPARISONS:
            return self._compared(name, first, operands[1], free)
        if name in _LOGIC:
            outcome = self._value(first, free)
            for operand in operands[1:]:
                outcome = self._emit(_LOGIC[name], free, outcome, self._value(operand, free + 1))
            return outcome
        if name == "NOT":
            return self._emit(at.XOR, free, self._value(first, free), self._put((k.BOOLEAN, 1, 0)))
        if name == "NEGATE":
            return self._on_numbers(term, at.SUBTRACT, (Constant(0), first), free)
        if name == "PLUS":
            return self._value(first, free)
        if name == "coalesce":
            self._in_register(operands[-1], free)
            for operand in operands[-2::-1]:
                self._emit(at.COALESCE, free, self._value(operand, free + 1), free)
            return free
        if name == "." and type(first) is Property and type(part := operands[1]) is Constant:
            numbers = _components(column_for(self._snapshot, first), str(part.value))
            if numbers is not None:
                return self._load(source_of(numbers), first.owner, free)
        if name == "IN":
            return self._membership(term, first, operands[1], free)
        if name in _TEXT_TESTS and not any(map(self._hides_its_text, operands)):
            return self._emit(
                _TEXT_TESTS[name], free, self._text(first, free), self._text(operands[1], free + 1)
            )
        if type(first) is MapOf and (count := _COUNTS.get((name, *first.keys))):  # type: ignore[arg-type]
            amount = self._value(first.operands[0], free)
            return self._emit(count[0], free, amount, amount, count[1])
        if name in _ON_NUMBERS and (name != "round" or len(operands) == 1):
            return self._on_numbers(term, _ON_NUMBERS[name], operands, free)
        return self._plain(_ON_ANY[name], operands, free) if name in _ON_ANY else self._rare(term, free)

    def _plain(self, operation: int, operands: tuple[Term, ...], free: int) -> int:
        x = self._value(operands[0], free)
        return self._emit(operation, free, x, self._value(operands[1], free + 1) if operands[1:] else x)

    def _on_numbers(self, term: Term, operation: int, operands: tuple[Term, ...], free: int) -> int:
        if any(self._ranges[operand].kinds & _TEXT for operand in operands) and self._only_text_read(term):
            return self._rare(term, free)
        return self._plain(operation, operands, free)

    def _rare(self, term: Term, free: int) -> int:
        read = self._only_text_read(term)
        if read is None:
            return self._put(UNSURE_CELL)
        lookup = Lookup(term, column_for(self._snapshot, read))
        self.lookups.append((WHOSE[read.owner], lookup))
        return self._load(lookup.source, read.owner, free)

    def _only_text_read(self, term: Term) -> Property | None:
        """The one property that the term reads, if that is all that it reads, and holds text."""
        read = {leaf for leaf in leaves(term) if type(leaf) is not Constant}
        only = read.pop() if len(read) == 1 else None
        holds_text = (
            type(only) is Property and source_of(column_for(self._snapshot, only)).facts.kinds & _TEXT
        )
        return only if holds_text else None  # type: ignore[return-value]

    def _hides_its_text(self, term: Term) -> bool:
        return type(term) is not Property and self._ranges[term].kinds & k.WRITTEN != 0

    def _text(self, term: Term, free: int) -> int:
        """For a term that is compared with text."""
        if type(term) is Property and self._ranges[term].kinds & k.WRITTEN and free < _MOST_REGISTERS:
            return self._load(text_source_of(column_for(self._snapshot, term)), term.owner, free)
        return self._value(term, free)

    def _compared(self, sign: str, left: Term, right: Term, free: int) -> int:
        one, other = self._ranges[left].kinds, self._ranges[right].kinds
        if not (one | other) & (k.WRITTEN | k.GIVEN):
            x, y = self._value(left, free), self._value(right, free + 1)
            return self._emit(at.COMPARE, free, x, y, _COMPARISONS[sign, False])
        if type(left) is Constant:
            sign, left, right, one, other = sign.translate(_MIRRORED), right, left, other, one
        if type(right) is Constant:
            right = Constant(_as_read_beside(right.value, one))
            other = self._ranges[right].kinds
        x, one = self._beside(left, other, free)
        y, other = self._beside(right, one, free + 1)
        return self._emit(at.COMPARE, free, x, y, _COMPARISONS[sign, _is_loose(one | other)])

    def _beside(self, term: Term, other: int, free: int) -> tuple[int, int]:
        """The operand and the kinds of a term that is compared with values of the kinds `other`."""
        own = self._ranges[term].kinds
        if own & k.WRITTEN and type(term) is Property and other & ~(1 << k.NULL) == _TEXT:
            return self._text(term, free), _TEXT
        return self._value(term, free), own

    def _membership(self, term: Term, subject: Term, items: Term, free: int) -> int:
        own = self._ranges[subject].kinds
        listed: Any = items.value if type(items) is Constant else None
        if listed and type(listed) is list:
            values = [_as_read_beside(value, own) for value in listed if value == value]
            other = 0
            for value in values:
                other |= facts_of(value).kinds
            if other & k.VALUES >> k.DURATION << k.DURATION:
                return self._rare(term, free)
            x, own = self._beside(subject, other, free)
            has_null = any(value is None for value in values)
            missing = k.UNSURE if _is_loose(own | other) else k.NULL if has_null else k.BOOLEAN
            return self._emit(at.IN_SORTED, free, x, self._put((missing, 0, 0)), self._sorted(values))
        # Every item is computed, so one that fails would count even beside one that is equal.
        if type(items) is ListOf and not isinstance(subject, Branch) and not self._ranges[term].may_fail:
            outcome = self._put((k.BOOLEAN, 0, 0))
            for item in items.operands:
                outcome = self._emit(at.OR, free, outcome, self._compared("=", subject, item, free + 1))
            return outcome
        if self._ranges[items].kinds & k.VALUES == 1 << k.LIST and type(items) not in (Constant, ListOf):
            return self._plain(at.IN_LIST, (subject, items), free)
        return self._rare(term, free)

    def _sorted(self, values: list[Any]) -> int:
        def place(pair: tuple[Any, Cell]) -> tuple[Any, ...]:
            value, cell = pair
            kind = KIND_OF[type(value)]
            return (k.INTEGER, value) if k.NUMBERS >> kind & 1 else (kind, value) if kind == k.TEXT else cell

        cells = sorted(((value, self._cell(value)) for value in values if value is not None), key=place)
        self.held.append(table := array("q", [len(cells), *(word for _, cell in cells for word in cell)]))
        return table.buffer_info()[0]


_MIRRORED = str.maketrans("<>", "><")


def _is_loose(held: int) -> bool:
    """Whether values of different kinds among these may yet compare, by a file's text or a parameter's."""
    return bool(held & k.TEMPORALS and held & (k.WRITTEN | k.GIVEN)) and (held & k.VALUES).bit_count() > 1


def _as_read_beside(value: Any, held: int) -> Any:
    """A parameter's text as it will be read, where the other side's kinds leave no doubt."""
    temporal = k.members(held & k.TEMPORALS) if type(value) is Given else ()
    if len(temporal) != 1:
        return value
    read = temporal_or_none(temporal[0], value)
    return str.__str__(value) if read is None else value if held & _TEXT else read


_TYPES = Kind[CellSource]("the types as the machine reads them", is_lasting=True)


def _type_source(topology: Topology) -> CellSource:
    names, source = source_of(Column.from_values(topology.type_names)), CellSource(0)
    source.words[:] = names.words
    source.words[at.LENGTH] = topology.edge_count
    source.held.append(names)
    source.point(at.CODES, topology.edge_type.astype(np.int32, copy=False))
    return source


_TAILS = Kind[CellSource]("each relationship's start node as the machine reads it", is_lasting=True)


def _tails(topology: Topology) -> CellSource:
    source = CellSource(topology.edge_count, kind=k.NODE)
    source.point(at.FIRSTS_AT, topology.tail.astype(np.int64))
    return source


_COMPONENT = Kind[Column | None]("a component of a column's dates and times")


def _components(column: Column, name: str) -> Column | None:
    """Each value's year, say. None unless all the values are dates or times that have such a number."""
    base, rows, values = column.layers()
    if base is not column:
        below, above = (_components(layer or Column(0), name) for layer in (base, values))
        return None if below is None or above is None else PatchedColumn(len(column), below, rows, above)

    def build() -> Column | None:
        numbers, parts = np.zeros(len(column), np.int64), column.typed.parts
        for part in parts:
            if not k.MOMENTS >> kind_of(part.type) & 1:
                return None
            fields = {own: whole_numbers(part, own) for own in part.type.names if own not in ("zone", "text")}
            if (found := calendar_component(name, fields)) is None:
                return None
            np.copyto(numbers, found, where=np.asarray(part.is_valid()))
        return Column(len(column), [pa.array(numbers, mask=~column.present)])

    return column.derived.get(_COMPONENT, name.lower(), (), build)
