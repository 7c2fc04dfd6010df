"""Pulls in bulk: a few long lists for each chunk, since a record for each relationship is far slower."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from semipath.arrays import Offsets
from semipath.store import waiting
from semipath.store.cypher import is_quotable, quoted
from semipath.store.database import Reader
from semipath.store.reading.chunks import Scan, read_in_chunks
from semipath.store.reading.columns import EdgeColumns, NodeColumns
from semipath.store.reading.extract import Extract
from semipath.store.reading.outline import Outline
from semipath.store.reading.packed import may_be_packed, read_packed
from semipath.store.reading.shape import Shape
from semipath.store.reading.table import Table

# Past this, planning a query for each type costs more than one pass over all relationships.
MOST_TYPE_SCANS = 24
# A server without the plugin declines sooner, and then reads nodes and relationships side by side.
_DECLINING_SECONDS = 0.03
_IDS_AT_ONCE = 100_000


def pull(reader: Reader, shape: Shape) -> Extract:
    """The relationships of the shape's types, and its nodes. Commits meanwhile may show in part."""
    while True:
        outline = Outline.read(reader)
        type_names = outline.type_names(shape.types)
        edge_scans, columns = _edge_scans(reader, shape, type_names, outline), EdgeColumns(shape, type_names)
        node_count = outline.node_count if shape.every_node else 0
        _check_size(reader, shape, node_count, sum(scan.count for scan in edge_scans))
        if shape.every_node:
            nodes, edges = _run(reader, [*_node_scans(shape, outline), *edge_scans], columns)
        else:
            _, edges = _run(reader, edge_scans, columns)
            ends = np.union1d(edges.arrays["tail"], edges.arrays["head"])
            nodes, _ = _run(reader, _node_scans(shape, outline, ends), columns)
        extract = Extract(outline, type_names, Table.union(nodes), edges, shape.every_node)
        if extract.has_element_ids():
            return extract


def pull_columns(reader: Reader, extract: Extract, missing: Shape) -> Extract:
    """`extract` with the columns of `missing` too."""
    outline, type_names, scans = extract.outline, extract.type_names, []
    if missing.node_properties or missing.labels:
        scans = _node_scans(missing, outline, None if extract.has_every_node else extract.nodes.ids)
    if missing.edge_properties:
        for scan in _edge_scans(reader, missing, type_names, outline):
            assert isinstance(scan.columns, EdgeColumns)
            scans.append(replace(scan, columns=replace(scan.columns, joined=False)))
    nodes, edges = _run(reader, scans, EdgeColumns(missing, type_names, joined=False))
    wider_nodes = extract.nodes.with_columns_of(Table.union(nodes)) if nodes else extract.nodes
    return replace(extract, nodes=wider_nodes, edges=extract.edges.with_columns_of(edges))


def _count_edges(reader: Reader, names: Sequence[str]) -> list[int]:
    """From the count store where the name allows it."""
    futures = (reader.start(f"MATCH {_typed(name, '()', '()')} RETURN count(r)", type=name) for name in names)
    return [waiting.outcome(future, reader.control)[0][0] for future in futures]


def _typed(name: str, tail: str, head: str) -> str:
    return f"{tail}-[r{f':{quoted(name)}' if is_quotable(name) else ' WHERE type(r) = $type'}]->{head}"


def _node_scans(shape: Shape, outline: Outline, ids: Offsets | None = None) -> list[Scan]:
    """Of every node, or of those with the `ids`."""
    if ids is None:
        return [Scan("(n)", "n", "true", NodeColumns(shape), outline.node_count, {})]
    runs = np.array_split(ids, 1 + len(ids) // _IDS_AT_ONCE)
    return [
        Scan("(n)", "n", "id(n) IN $ids", NodeColumns(shape), len(run), {"ids": run.tolist()}) for run in runs
    ]


def _edge_scans(reader: Reader, shape: Shape, type_names: tuple[str, ...], outline: Outline) -> list[Scan]:
    present = [name for name in type_names if name in outline.stored_types]
    if len(present) > MOST_TYPE_SCANS:
        pattern, condition = "(a)-[r]->(b)", "type(r) IN $types"
        count = reader.row(f"MATCH {pattern} WHERE {condition} RETURN count(r)", types=present)[0]
        return [Scan(pattern, "r", condition, EdgeColumns(shape, type_names), count, {"types": present})]
    return [
        Scan(
            _typed(name, "(a)", "(b)"),
            "r",
            "true",
            EdgeColumns(shape, type_names, name),
            count,
            {"type": name},
        )
        for name, count in zip(present, _count_edges(reader, present), strict=True)
    ]


def _check_size(reader: Reader, shape: Shape, nodes: int, edges: int) -> None:
    least = nodes * (16 + len(shape.labels)) + edges * (20 + 8 * bool(shape.edge_properties))
    what = f"The size in bytes of a snapshot of {nodes:,} nodes and {edges:,} relationships"
    reader.control.limits.check("snapshot_bytes", least, what, "Name fewer types in the pattern")


def _tables(reader: Reader, scans: Sequence[Scan]) -> Iterator[tuple[Scan, Table]]:
    """The plugin hands over what it can, one scan at a time, while Cypher reads the rest."""
    offered = [] if reader.database.pace.is_slow else list(filter(may_be_packed, scans))
    rest, declined = [scan for scan in scans if scan not in offered], []
    for scan in offered:
        packed = waiting.start(partial(read_packed, reader, scan))
        if not waiting.finishes(packed, reader.control, _DECLINING_SECONDS):
            yield from read_in_chunks(reader, rest)
            rest = []
        if (table := waiting.outcome(packed, reader.control)) is None:
            declined.append(scan)
        else:
            yield scan, table
    yield from read_in_chunks(reader, rest + declined)


def _run(reader: Reader, scans: Sequence[Scan], edge_columns: EdgeColumns) -> tuple[list[Table], Table]:
    """The chunks of nodes, and all relationships."""
    nodes: list[Table] = []
    edges = [edge_columns.empty()]
    done, nbytes, total = 0, 0, sum(scan.count for scan in scans)
    for scan, table in _tables(reader, scans):
        # Counts cannot foretell long texts and lists.
        nbytes += sum(column.nbytes for column in table.properties.values())
        reader.control.limits.check(
            "snapshot_bytes", nbytes, "The size in bytes of the values pulled so far", "Name fewer properties"
        )
        (nodes if isinstance(scan.columns, NodeColumns) else edges).append(table)
        done += len(table.ids)
        if total:
            reader.control.progress("Pulling from Neo4j", min(done, total), total)
    reader.control.check()
    return nodes, Table.union(edges)
