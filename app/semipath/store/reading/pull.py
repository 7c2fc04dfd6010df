"""Pulls in bulk: a few long lists for each chunk, since a record for each relationship is far slower."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any

from semipath.store import waiting
from semipath.store.cypher import is_quotable, quoted
from semipath.store.database import Reader, Rows
from semipath.store.reading.columns import EdgeColumns, NodeColumns
from semipath.store.reading.extract import Extract
from semipath.store.reading.outline import Outline
from semipath.store.reading.shape import Shape
from semipath.store.reading.table import Table

CHUNK_VALUES = 1_500_000
"""About how many values the server collects in its heap for one query."""

# While we decode one chunk, the server collects the next ones.
_IN_FLIGHT = 3
# Past this, planning a query for each type costs more than one pass over all relationships.
_MOST_TYPE_SCANS = 24
# How many rows a scan passes in the time that it takes to look one up by id.
_SEEK_COST = 6


@dataclass(frozen=True)
class _Scan:
    """About `count` elements: those bound to `variable` that fit `pattern` and `condition`."""

    pattern: str
    variable: str
    condition: str
    columns: NodeColumns | EdgeColumns
    count: int
    parameters: dict[str, Any]

    def queries(self, reader: Reader) -> Iterator[tuple[str, dict[str, Any]]]:
        """The id decides a row's chunk: with SKIP, a concurrent deletion could shift a row out of sight."""
        match, number = f"MATCH {self.pattern} WHERE {self.condition}", f"id({self.variable})"
        result, parameters = f"RETURN {self.columns.cypher}", self.columns.parameters | self.parameters
        chunks = -(-self.count * self.columns.width // CHUNK_VALUES)
        if chunks <= 1:
            yield f"{match} {result}", parameters
            return
        if chunks > _SEEK_COST:
            least, most = reader.row(f"{match} RETURN min({number}), max({number})", **parameters)
            if least is not None and (most - least) * _SEEK_COST < chunks * self.count:
                seek = f"UNWIND range($first, $last) AS wanted {match} AND {number} = wanted {result}"
                step = -(-CHUNK_VALUES // self.columns.width)
                for first in range(least, most + 1, step):
                    yield seek, parameters | {"first": first, "last": min(first + step - 1, most)}
                return
        for chunk in range(chunks):
            yield f"{match} AND {number} % $of = $chunk {result}", parameters | {"of": chunks, "chunk": chunk}


def pull(reader: Reader, shape: Shape) -> Extract:
    """Every node, and the relationships of the shape's types. Commits meanwhile may show in part."""
    while True:
        outline = Outline.read(reader)
        type_names = outline.type_names(shape.types)
        node_scan, edge_scans = _node_scan(shape, outline), _edge_scans(reader, shape, type_names, outline)
        _check_size(reader, shape, outline.node_count, sum(scan.count for scan in edge_scans))
        nodes, edges = _run(reader, [node_scan, *edge_scans], EdgeColumns(shape, type_names))
        extract = Extract(outline, type_names, Table.union(nodes), edges)
        if extract.has_element_ids():
            return extract


def pull_columns(reader: Reader, extract: Extract, missing: Shape) -> Extract:
    """`extract` with the columns of `missing` too."""
    outline, type_names = extract.outline, extract.type_names
    scans = [_node_scan(missing, outline)] if missing.node_properties or missing.labels else []
    if missing.edge_properties:
        for scan in _edge_scans(reader, missing, type_names, outline):
            scans.append(replace(scan, columns=EdgeColumns(missing, type_names, joined=False)))
    nodes, edges = _run(reader, scans, EdgeColumns(missing, type_names, joined=False))
    wider_nodes = extract.nodes.with_columns_of(Table.union(nodes)) if nodes else extract.nodes
    return replace(extract, nodes=wider_nodes, edges=extract.edges.with_columns_of(edges))


def count_edges(reader: Reader, names: Sequence[str]) -> list[int]:
    """From the count store where the name allows it."""
    futures = (reader.start(f"MATCH {_typed(name, '()', '()')} RETURN count(r)", type=name) for name in names)
    return [waiting.outcome(future, reader.control)[0][0] for future in futures]


def _typed(name: str, tail: str, head: str) -> str:
    return f"{tail}-[r{f':{quoted(name)}' if is_quotable(name) else ' WHERE type(r) = $type'}]->{head}"


def _node_scan(shape: Shape, outline: Outline) -> _Scan:
    return _Scan("(n)", "n", "true", NodeColumns(shape), outline.node_count, {})


def _edge_scans(reader: Reader, shape: Shape, type_names: tuple[str, ...], outline: Outline) -> list[_Scan]:
    present = [name for name in type_names if name in outline.stored_types]
    if len(present) > _MOST_TYPE_SCANS:
        pattern, condition = "(a)-[r]->(b)", "type(r) IN $types"
        count = reader.row(f"MATCH {pattern} WHERE {condition} RETURN count(r)", types=present)[0]
        return [_Scan(pattern, "r", condition, EdgeColumns(shape, type_names), count, {"types": present})]
    return [
        _Scan(
            _typed(name, "(a)", "(b)"),
            "r",
            "true",
            EdgeColumns(shape, type_names, name),
            count,
            {"type": name},
        )
        for name, count in zip(present, count_edges(reader, present), strict=True)
    ]


def _check_size(reader: Reader, shape: Shape, nodes: int, edges: int) -> None:
    least = nodes * (16 + len(shape.labels)) + edges * (20 + 8 * bool(shape.edge_properties))
    what = f"The size in bytes of a snapshot of {nodes:,} nodes and {edges:,} relationships"
    reader.control.limits.check("snapshot_bytes", least, what, "Name fewer types in the pattern")


def _run(reader: Reader, scans: Sequence[_Scan], edge_columns: EdgeColumns) -> tuple[list[Table], Table]:
    """The chunks of nodes, and all relationships."""
    nodes: list[Table] = []
    edges = [edge_columns.empty()]
    done, total = 0, sum(scan.count for scan in scans)
    for scan, future in _ahead(reader, scans):
        table = scan.columns.table(waiting.outcome(future, reader.control)[0][0])
        (nodes if isinstance(scan.columns, NodeColumns) else edges).append(table)
        done += len(table.ids)
        if total:
            reader.control.progress("Pulling from Neo4j", min(done, total), total)
    return nodes, Table.union(edges)


def _ahead(reader: Reader, scans: Sequence[_Scan]) -> Iterator[tuple[_Scan, Future[Rows]]]:
    started: deque[tuple[_Scan, Future[Rows]]] = deque()
    for scan in scans:
        for query, parameters in scan.queries(reader):
            started.append((scan, reader.start(query, **parameters)))
            if len(started) >= _IN_FLIGHT:
                yield started.popleft()
    yield from started
