"""Any supported file or Python object, as a graph."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from semipath.control import Control, Progress
from semipath.engine.memory_graph import MemoryGraph
from semipath.formats.dimacs import PROBLEM_LINE, read_dimacs
from semipath.formats.opening import open_path
from semipath.formats.options import parse_options
from semipath.graph.column import Column
from semipath.graph.snapshot import Snapshot
from semipath.limits import Limits


def read_graph(source: Any, nodes: Any = None, **options: Any) -> MemoryGraph:
    return MemoryGraph(read_snapshot(source, nodes, **options))


def read_snapshot(
    source: Any,
    nodes: Any = None,
    *,
    progress: Progress | None = None,
    limits: Limits | None = None,
    **options: Any,
) -> Snapshot:
    control = Control(limits=limits, progress=progress)
    parse_options(**options)
    file = open_path(source, control)
    if PROBLEM_LINE.match(file.content):
        return read_dimacs(file.name, file.content, control)
    edges = _columns(file.content)
    listed = _columns(open_path(nodes, control).content) if nodes else {"id": pa.array([], pa.string())}
    ids, ends = listed.pop("id"), [edges.pop("source"), edges.pop("target")]
    keys = pc.unique(pa.concat_arrays([ids, *ends]))
    tail, head = (pc.index_in(end, keys).to_numpy() for end in ends)
    types = edges.pop("type", pa.repeat("EDGE", len(tail))).dictionary_encode()
    rows = pc.index_in(keys, ids)
    label = listed.pop("label", pa.nulls(len(ids), pa.string())).take(rows)
    return Snapshot.build(
        Column.from_arrow(keys),
        tail,
        head,
        types.indices.to_numpy(),
        types.dictionary.to_pylist(),
        {name: Column.from_arrow(array) for name, array in edges.items()},
        {name: Column.from_arrow(array.take(rows)) for name, array in listed.items()},
        {name: np.array(pc.equal(label, name).fill_null(False)) for name in set(label.to_pylist()) if name},
    )


def _columns(content: bytes) -> dict[str, pa.Array]:
    texts = dict.fromkeys(["source", "target", "type", "id", "label"], pa.string())
    convert = pyarrow.csv.ConvertOptions(column_types=texts)
    table = pyarrow.csv.read_csv(pa.py_buffer(content), convert_options=convert)
    return {name: table[name].combine_chunks() for name in table.column_names}
