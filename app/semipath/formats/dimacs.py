"""DIMACS graphs (`p sp`, `p edge`) and their PACE form (`p tw`). Nodes are keyed by their number."""

import re
from collections.abc import Iterator
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Array, Indices, Offsets
from semipath.control import Control
from semipath.errors import FileError
from semipath.formats.assembly import DEFAULT_TYPE, FileGraph
from semipath.formats.notices import notify_undirected, quoted
from semipath.formats.opening import File
from semipath.graph.column import Column
from semipath.graph.snapshot import Snapshot

PROBLEM_LINE = re.compile(
    rb"(?:[ \t]*(?:c[^\n]*)?\n)*+[ \t]*p[ \t]+(\w+)[ \t]+(\d{1,18})[ \t]+(\d{1,18})[ \t]*$", re.M
)
_NODE = r"[ \t]+\d{1,18}"
_WEIGHT = r"[ \t]+-?(?:\d{1,18}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_ARC = ("a FROM TO WEIGHT", f"a{_NODE}{_NODE}{_WEIGHT}")
_EDGE = ("e FROM TO", f"e{_NODE}{_NODE}")
_BARE_EDGE = ("FROM TO", rf"\d{{1,18}}{_NODE}")
_LINE_FORMS = {"sp": _ARC, "edge": _EDGE, "col": _EDGE, "tw": _BARE_EDGE}
_BYTES_A_NODE = 24
_BLOCK_BYTES = 1 << 19


def read_dimacs(file: File, control: Control) -> FileGraph:
    """`file` is UTF-8 with plain line ends."""
    name, content = file.name, file.content
    problem = PROBLEM_LINE.match(content)
    if problem is None or problem[1].decode() not in _LINE_FORMS:
        raise FileError(
            f"{name} does not start with a problem line. After any comments, write `p sp NODES ARCS`, "
            "`p edge NODES EDGES` or `p tw NODES EDGES`."
        )
    form, node_count, edge_count = _LINE_FORMS[problem[1].decode()], int(problem[2]), int(problem[3])
    what = f"The memory in bytes for the {node_count:,} nodes of {name}"
    control.limits.check("snapshot_bytes", node_count * _BYTES_A_NODE, what, "Check its problem line")
    tails, heads, weights = [], [], []
    for first_line, block in _blocks(file, problem.end(), control):
        lines = _Lines(name, block, first_line, form)
        tails.append(lines.nodes(0, node_count))
        heads.append(lines.nodes(1, node_count))
        if form is _ARC:
            weights.append(lines.weights())
    if (found := sum(map(len, tails))) != edge_count:
        raise FileError(
            f"{name} announces {edge_count:,} edges and holds {found:,}. "
            "Get a whole copy, or correct its problem line."
        )
    if form is not _ARC:
        notify_undirected(name)
    snapshot = Snapshot.build(
        Column.from_arrow(pa.array(np.arange(1, node_count + 1, dtype=np.int32)).cast(pa.string())),
        np.concatenate(tails),
        np.concatenate(heads),
        np.zeros(edge_count, np.int8),
        [DEFAULT_TYPE],
        {"weight": Column.from_arrow(pa.array(np.concatenate(weights)))} if weights else {},
    )
    return FileGraph(snapshot)


def _blocks(file: File, start: int, control: Control) -> Iterator[tuple[int, bytes]]:
    """Whole lines, with the number of the first. Splitting all at once takes many times the file's size."""
    content, line = file.content, file.content.count(b"\n", 0, start) + 1
    while start <= len(content):
        end = content.find(b"\n", start + _BLOCK_BYTES)
        end = len(content) if end < 0 else end
        yield line, content[start:end]
        control.progress("Checking the rows", end, len(content))
        start, line = end + 1, line + content.count(b"\n", start, end) + 1


class _Lines:
    """A block's edge lines, checked against their form and split into fields."""

    def __init__(self, name: str, block: bytes, first_line: int, form: tuple[str, str]) -> None:
        self._name, self._first_field = name, int(form is not _BARE_EDGE)
        lines = pc.ascii_trim_whitespace(pc.split_pattern(pa.array([block], pa.string()), "\n").flatten())
        kept = pc.invert(pc.or_(pc.equal(lines, ""), pc.starts_with(lines, "c")))
        self._numbers = first_line + np.flatnonzero(kept.to_numpy(zero_copy_only=False))
        lines = lines.filter(kept)
        wrong = pc.index(pc.match_substring_regex(lines, f"^{form[1]}$"), False).as_py()
        if wrong >= 0:
            self._refuse(wrong, f": {quoted(lines[wrong])} is not of the form `{form[0]}`. Correct the line.")
        self._fields = pc.ascii_split_whitespace(lines)

    def nodes(self, end: int, node_count: int) -> Indices:
        """Counted from 0. `end` is 0 for the tails and 1 for the heads."""
        field = self._first_field + end
        numbers: Offsets = pc.list_element(self._fields, field).cast(pa.int64()).to_numpy()
        for row in np.flatnonzero((numbers < 1) | (numbers > node_count))[:1]:
            self._refuse(
                row,
                f", column {field + 1}: there is no node {numbers[row]}; the problem line numbers them "
                f"from 1 to {node_count}. Correct one of the two.",
            )
        return (numbers - 1).astype(np.int32)

    def weights(self) -> Array:
        texts = pc.list_element(self._fields, 3)
        try:
            return np.array(texts.cast(pa.int64()))
        except pa.ArrowInvalid:
            return np.array(texts.cast(pa.float64()))

    def _refuse(self, row: int, message: str) -> NoReturn:
        raise FileError(f"{self._name}, line {self._numbers[row]}{message}")
