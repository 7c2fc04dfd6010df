"""Makes one snapshot of edge lists and node lists, which name their nodes by key."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Mask
from semipath.errors import FileError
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
    texts: frozenset[str] = frozenset()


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
    texts: frozenset[str] = frozenset()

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
    """A file's graph, and what `load` has to know besides.

    With `bare_ids`, the file has id spaces that the keys leave out. `texts` names the properties that some list
    declares to be text.
    """

    snapshot: Snapshot
    earlier: Callable[[], Edges] | None = None
    bare_ids: bool = False
    texts: frozenset[str] = frozenset()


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


def join(edge_lists: Sequence[Edges], node_lists: Sequence[Nodes], limits: Limits) -> FileGraph:
    """Several lists as one graph. Equal ids of different id spaces are different nodes."""
    untyped = [each for each in edge_lists if each.types is None and len(each)]
    # Names that differ only in a number are the parts of one list.
    if untyped and len({re.sub(r"[-_ ]?\d+", "", each.name) for each in edge_lists}) > 1:
        notify(
            f"{untyped[0].name} has no column for the type, so its relationships are {DEFAULT_TYPE}. "
            "To give them one, name the file as TYPE=FILE."
        )
    spaces = {space for each in edge_lists for space in each.spaces} | {each.space for each in node_lists}
    shared = _shared_id(edge_lists, node_lists) if len(spaces) > 1 else None
    if shared is not None:
        notify(
            f"The id {quoted(shared[0])} is in the id spaces {quoted(shared[1])} and {quoted(shared[2])}, so each "
            f"key starts with its space, as in {quoted(f'{shared[2] or shared[1]}:{shared[0]}')}."
        )
        edge_lists, node_lists = (
            list(map(_edges_in_spaces, edge_lists)),
            list(map(_nodes_in_space, node_lists)),
        )
    _refuse_twice_listed(node_lists)
    edges, node_lists = _keyed_by_own_ids(_all_edges(edge_lists, limits), node_lists)
    graph = assemble(edges, _all_nodes(node_lists, limits) if node_lists else None, limits)
    texts = frozenset(name for lists in (edge_lists, node_lists) for each in lists for name in each.texts)
    return replace(graph, bare_ids=shared is None and any(spaces), texts=texts)


def _shared_id(edge_lists: Sequence[Edges], node_lists: Sequence[Nodes]) -> tuple[str, str, str] | None:
    """An id of two spaces, and those. A list that names no space, where the other kind all do, takes theirs."""
    of_edges = [
        (space, ids, each.name)
        for each in edge_lists
        for space, ids in zip(each.spaces, (each.sources, each.targets), strict=True)
    ]
    of_nodes = [(each.space, each.keys, each.name) for each in node_lists]
    by_space, loose = defaultdict(list), []
    for own, others in ((of_edges, of_nodes), (of_nodes, of_edges)):
        borrows = not any(space for space, *_ in own) and others and all(space for space, *_ in others)
        for space, ids, name in own:
            if borrows:
                loose.append(name)
            else:
                by_space[space].append(ids)
    distinct = {space: pa.concat_arrays(arrays).unique() for space, arrays in by_space.items()}
    owners = np.repeat(list(distinct), [len(ids) for ids in distinct.values()])
    every = pa.concat_arrays(list(distinct.values()))
    if (repeat := _first_repeat(every)) is None:
        return None
    shared, one, other = every[repeat[0]].as_py(), str(owners[repeat[0]]), str(owners[repeat[1]])
    if loose:
        raise FileError(
            f"The id {quoted(shared)} is in the id spaces {quoted(one)} and {quoted(other)}, and {loose[0]} does "
            f"not say which it means. Name the space in its header, as in :ID({one}) or :START_ID({one})."
        )
    return shared, one, other


def _first_repeat(texts: pa.Array) -> tuple[int, int] | None:
    """Two rows with the same text."""
    first = pc.index_in(texts, texts).to_numpy()
    return next(
        ((int(first[row]), int(row)) for row in np.flatnonzero(first != np.arange(len(texts)))[:1]), None
    )


def _in_space(space: str, ids: pa.Array) -> pa.Array:
    return pc.binary_join_element_wise(space, ids, ":") if space else ids


def _edges_in_spaces(edges: Edges) -> Edges:
    sources, targets = map(_in_space, edges.spaces, (edges.sources, edges.targets))
    return replace(edges, sources=sources, targets=targets, earlier=edges.as_earlier)


def _nodes_in_space(nodes: Nodes) -> Nodes:
    bare = {} if "id" in nodes.properties else {"original_id": Column.from_arrow(nodes.keys)}
    return replace(nodes, keys=_in_space(nodes.space, nodes.keys), properties={**bare, **nodes.properties})


def _refuse_twice_listed(node_lists: Sequence[Nodes]) -> None:
    if len(node_lists) < 2:
        return
    keys = pa.concat_arrays([each.keys for each in node_lists])
    if repeat := _first_repeat(keys):
        ends = np.cumsum([len(each.keys) for each in node_lists])
        one, other = (node_lists[int(np.searchsorted(ends, row, side="right"))].name for row in repeat)
        raise FileError(
            f"{one} and {other} both list the node {quoted(keys[repeat[0]])}. Keep one of the two, or if they are "
            "different nodes, give each file an id space, as in :ID(Person) and :START_ID(Person)."
        )


def _keyed_by_own_ids(edges: Edges, node_lists: Sequence[Nodes]) -> tuple[Edges, Sequence[Nodes]]:
    """An export numbers its nodes. Their property `id` is their key in Neo4j, and here if it tells all apart."""
    if not any("id" in each.properties for each in node_lists):
        return edges, node_lists
    own = [as_text(each.properties.get("id", Column(len(each.keys)))) for each in node_lists]
    old, new = pa.concat_arrays([each.keys for each in node_lists]), pa.concat_arrays(own)
    sources, targets = (new.take(pc.index_in(ends, old)) for ends in (edges.sources, edges.targets))
    if new.null_count or sources.null_count or targets.null_count or _first_repeat(new):
        notify(
            f"In {node_lists[0].name}, the property `id` does not tell all nodes apart. The keys are the export's "
            "own ids, and that property is `original_id`."
        )
        renamed = [
            {"original_id" if name == "id" else name: column for name, column in each.properties.items()}
            for each in node_lists
        ]
        return edges, [replace(each, properties=new) for each, new in zip(node_lists, renamed, strict=True)]
    rekeyed = [
        replace(each, keys=keys, properties={n: column for n, column in each.properties.items() if n != "id"})
        for each, keys in zip(node_lists, own, strict=True)
    ]
    return replace(edges, sources=sources, targets=targets, earlier=edges.as_earlier), rekeyed


def _all_edges(lists: Sequence[Edges], limits: Limits) -> Edges:
    if len(lists) == 1:
        return lists[0]

    def earlier() -> Edges:
        return _all_edges([each.as_earlier() for each in lists], limits)

    return Edges(
        f"{lists[0].name} (with {len(lists) - 1} more)",
        pa.concat_arrays([each.sources for each in lists]),
        pa.concat_arrays([each.targets for each in lists]),
        pa.concat_arrays([each.type_names() for each in lists]),
        _stacked([(len(each), each.properties) for each in lists], limits),
        earlier=earlier if any(each.earlier for each in lists) else None,
    )


def _all_nodes(lists: Sequence[Nodes], limits: Limits) -> Nodes:
    if len(lists) == 1:
        return lists[0]
    return Nodes(
        f"{lists[0].name} (with {len(lists) - 1} more)",
        pa.concat_arrays([each.keys for each in lists]),
        _stacked([(len(each.keys), each.properties) for each in lists], limits),
        Column.concatenate([each.labels or Column(len(each.keys)) for each in lists]),
    )


def _stacked(tables: Sequence[tuple[int, Mapping[str, Column]]], limits: Limits) -> dict[str, Column]:
    names = dict.fromkeys(name for _, columns in tables for name in columns)
    size = 4 * len(names) * sum(length for length, _ in tables)
    limits.check(
        "snapshot_bytes", size, f"The memory in bytes for {len(names):,} properties", "Read fewer files"
    )
    return {
        name: Column.concatenate([columns.get(name, Column(length)) for length, columns in tables])
        for name in names
    }
