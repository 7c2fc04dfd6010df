"""Several edge lists and node lists as one graph. Equal ids of different id spaces are different nodes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.errors import FileError
from semipath.formats.assembly import DEFAULT_TYPE, Edges, FileGraph, Nodes, assemble
from semipath.formats.notices import notify, quoted
from semipath.formats.table import as_text
from semipath.graph.column import Column
from semipath.limits import Limits


def join(edge_lists: Sequence[Edges], node_lists: Sequence[Nodes], limits: Limits) -> FileGraph:
    if len(edge_lists) > 1 and (untyped := [each for each in edge_lists if each.types is None and len(each)]):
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
    return replace(graph, bare_ids=shared is None and any(spaces))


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
