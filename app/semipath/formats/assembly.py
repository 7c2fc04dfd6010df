"""From nodes and edges that name each other by key, to a snapshot."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Mask
from semipath.formats.notices import notify, quoted
from semipath.formats.table import as_text
from semipath.graph.column import Column
from semipath.graph.snapshot import MEMO_TYPE, Snapshot
from semipath.limits import Limits

DEFAULT_TYPE = "EDGE"
_FEW_LABELS = 50


@dataclass(frozen=True)
class Nodes:
    """`keys` are unique texts. A cell of `labels` is a list, or text: `Stop`, `Stop;Hub`, `:Stop:Hub`."""

    name: str
    keys: pa.Array
    properties: Mapping[str, Column] = field(default_factory=dict)
    labels: Column | None = None


@dataclass(frozen=True)
class Edges:
    name: str
    sources: pa.Array
    targets: pa.Array
    types: pa.Array | None = None
    properties: Mapping[str, Column] = field(default_factory=dict)


def assemble(edges: Edges, nodes: Nodes | None, limits: Limits) -> Snapshot:
    """Listed nodes keep their order, and the others follow."""
    listed = nodes or Nodes("", pa.array([], pa.string()))
    count, edge_count = len(listed.keys), len(edges.sources)
    encoded = pa.concat_arrays([listed.keys, edges.sources, edges.targets]).dictionary_encode()
    keys, ends = encoded.dictionary, encoded.indices.to_numpy()[count:]
    if nodes and len(keys) > count:
        notify(
            f"{edges.name} names {len(keys) - count:,} nodes that {nodes.name} does not list, such as "
            f"{quoted(keys[count])}. They were added, with no properties; check their spelling."
        )
    types = (pa.nulls(edge_count, pa.string()) if edges.types is None else edges.types).fill_null(
        DEFAULT_TYPE
    )
    types = types.dictionary_encode()
    _check_types(edges.name, types.dictionary.to_pylist())
    labels, properties = _labels(listed, len(keys), limits)
    unlisted = Column(len(keys) - count)
    return Snapshot.build(
        Column.from_arrow(keys),
        ends[:edge_count],
        ends[edge_count:],
        types.indices.to_numpy(),
        types.dictionary.to_pylist(),
        edges.properties,
        {name: Column.concatenate([column, unlisted]) for name, column in properties.items()},
        labels,
    )


def _check_types(name: str, types: Sequence[str]) -> None:
    if MEMO_TYPE in types:
        notify(f"{name} has relationships of the type {MEMO_TYPE}, which no pattern walks. Rename that type.")
    _notify_of_twins(name, "types", types)


def _notify_of_twins(name: str, kind: str, words: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for word in words:
        twin = seen.setdefault(unicodedata.normalize("NFKC", word).casefold().strip(" ."), word)
        if twin != word:
            notify(
                f"{name} has both the {kind} {quoted(twin)} and {quoted(word)}, which questions tell apart. "
                "If they are one, spell them alike."
            )
            return


def _labels(nodes: Nodes, node_count: int, limits: Limits) -> tuple[dict[str, Mask], Mapping[str, Column]]:
    """The labels, and the properties: a `label` that differs from node to node is a caption."""
    if nodes.labels is None:
        return {}, nodes.properties
    texts = [
        pc.binary_join(part, ";")
        if part.type == pa.list_(pa.string())
        else as_text(Column(len(part), [part]))
        for part in nodes.labels.parts
        if part.type != pa.list_(pa.null())
    ]
    encoded = pc.coalesce(*texts, pa.nulls(len(nodes.keys), pa.string())).fill_null("").dictionary_encode()
    if len(encoded.dictionary) > max(_FEW_LABELS, len(nodes.keys) // 2):
        notify(f"In {nodes.name}, most nodes have a label of their own, so `label` was read as a property.")
        return {}, {**nodes.properties, "label": nodes.labels}
    codes: dict[str, list[int]] = {}
    for code, text in enumerate(encoded.dictionary.to_pylist()):
        for label in filter(None, map(str.strip, re.split("[:;]" if text[:1] == ":" else ";", text))):
            codes.setdefault(label, []).append(code)
    _notify_of_twins(nodes.name, "labels", codes)
    what = f"The memory in bytes for the {len(codes):,} labels of {nodes.name}"
    limits.check("snapshot_bytes", len(codes) * node_count, what, "Give that column another name")
    rows = np.full(node_count, -1)
    rows[: len(nodes.keys)] = encoded.indices.to_numpy()
    return {label: np.isin(rows, having) for label, having in codes.items()}, nodes.properties
