"""From nodes and edges that name each other by key, to a snapshot."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Mask
from semipath.formats.notices import notify, notify_undirected, quoted
from semipath.formats.table import as_text, mask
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
    space: str = ""


@dataclass(frozen=True)
class Edges:
    """`spaces` are the id spaces of the two ends.

    Where Semipath 0.1 read the same rows otherwise, `earlier` gives its reading, row for row. By that, `load`
    recognises what 0.1 loaded.
    """

    name: str
    sources: pa.Array
    targets: pa.Array
    types: pa.Array | None = None
    properties: Mapping[str, Column] = field(default_factory=dict)
    spaces: tuple[str, str] = ("", "")
    earlier: Callable[[], "Edges"] | None = None

    def __len__(self) -> int:
        return len(self.sources)

    def type_names(self) -> pa.Array:
        return (pa.nulls(len(self), pa.string()) if self.types is None else self.types).fill_null(
            DEFAULT_TYPE
        )

    def as_earlier(self) -> "Edges":
        return self.earlier() if self.earlier else self


@dataclass(frozen=True)
class FileGraph:
    """A file's graph, and what `load` has to know besides. `bare_ids` came from id spaces that the keys omit."""

    snapshot: Snapshot
    earlier: Callable[[], Edges] | None = None
    bare_ids: bool = False


def with_directions(edges: Edges, directed: Mask) -> Edges:
    """Among directed edges an undirected one gets a twin, since asking with `undirected` would open them all."""
    if directed.all():
        return edges
    if not directed.any():
        notify_undirected(edges.name)
        return edges
    return with_twins(edges, ~directed)


def with_twins(edges: Edges, twinned: Mask) -> Edges:
    """These edges once more, the other way round. A loop is its own twin."""
    twins = np.flatnonzero(twinned & mask(pc.not_equal(edges.sources, edges.targets)))
    rows = np.append(np.arange(len(edges)), twins)

    def doubled(some: Edges) -> Edges:
        return replace(
            some,
            sources=pa.concat_arrays([some.sources, some.targets.take(twins)]),
            targets=pa.concat_arrays([some.targets, some.sources.take(twins)]),
            types=some.type_names().take(rows),
            properties={name: column.take(rows) for name, column in some.properties.items()},
        )

    return replace(doubled(edges), earlier=edges.earlier and (lambda: doubled(edges.as_earlier())))


def assemble(edges: Edges, nodes: Nodes | None, limits: Limits) -> FileGraph:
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
    types = edges.type_names().dictionary_encode()
    _check_types(edges.name, types.dictionary.to_pylist())
    labels, properties = _labels(listed, len(keys), limits)
    unlisted = Column(len(keys) - count)
    snapshot = Snapshot.build(
        Column.from_arrow(keys),
        ends[:edge_count],
        ends[edge_count:],
        types.indices.to_numpy(),
        types.dictionary.to_pylist(),
        edges.properties,
        {name: Column.concatenate([column, unlisted]) for name, column in properties.items()},
        labels,
    )
    return FileGraph(snapshot, edges.earlier)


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


def with_labels(nodes: Nodes, more: Sequence[str]) -> Nodes:
    if not more:
        return nodes
    encoded = _label_texts(nodes.labels or Column(len(nodes.keys))).dictionary_encode()
    texts = [";".join([*_split_labels(text), *more]) for text in encoded.dictionary.to_pylist()]
    return replace(nodes, labels=Column.from_arrow(pa.array(texts, pa.string()).take(encoded.indices)))


def _label_texts(labels: Column) -> pa.Array:
    texts = [
        pc.binary_join(part, ";")
        if part.type == pa.list_(pa.string())
        else as_text(Column(len(part), [part]))
        for part in labels.parts
        if part.type != pa.list_(pa.null())
    ]
    return pc.coalesce(*texts, pa.nulls(len(labels), pa.string())).fill_null("")


def _split_labels(text: str) -> list[str]:
    """A list in brackets is what a query's `labels(n)` exports as."""
    if text.startswith("[") and text.endswith("]"):
        labels = [label.strip(" \"'") for label in text[1:-1].split(",")]
    else:
        labels = [label.strip() for label in re.split("[:;]" if text[:1] == ":" else ";", text)]
    return list(filter(None, labels))


def _labels(nodes: Nodes, node_count: int, limits: Limits) -> tuple[dict[str, Mask], Mapping[str, Column]]:
    """The labels, and the properties: a `label` that differs from node to node is a caption."""
    if nodes.labels is None:
        return {}, nodes.properties
    encoded = _label_texts(nodes.labels).dictionary_encode()
    if len(encoded.dictionary) > max(_FEW_LABELS, len(nodes.keys) // 2):
        notify(f"In {nodes.name}, most nodes have a label of their own, so `label` was read as a property.")
        return {}, {**nodes.properties, "label": nodes.labels}
    codes: dict[str, list[int]] = {}
    for code, text in enumerate(encoded.dictionary.to_pylist()):
        for label in _split_labels(text):
            codes.setdefault(label, []).append(code)
    _notify_of_twins(nodes.name, "labels", codes)
    what = f"The memory in bytes for the {len(codes):,} labels of {nodes.name}"
    limits.check("snapshot_bytes", len(codes) * node_count, what, "Give that column another name")
    rows = np.full(node_count, -1)
    rows[: len(nodes.keys)] = encoded.indices.to_numpy()
    return {label: np.isin(rows, having) for label, having in codes.items()}, nodes.properties
