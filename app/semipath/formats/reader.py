"""Any supported file or Python object, as a graph."""

import datetime
import os
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

from semipath.control import Control, Progress
from semipath.engine.memory_graph import MemoryGraph
from semipath.errors import FileError
from semipath.formats.assembly import assemble
from semipath.formats.attributed import is_networkx, read_networkx
from semipath.formats.decoding import to_utf8
from semipath.formats.delimited import read_delimited
from semipath.formats.detection import detect_format
from semipath.formats.dimacs import read_dimacs
from semipath.formats.excel import Workbook
from semipath.formats.frames import read_frame, read_parquet
from semipath.formats.gml import read_gml
from semipath.formats.graphml import read_graphml
from semipath.formats.gtfs.feed import is_feed
from semipath.formats.gtfs.network import read_gtfs
from semipath.formats.headers import Layout, edge_layout, node_layout
from semipath.formats.lists import read_edges, read_nodes
from semipath.formats.ntriples import read_ntriples
from semipath.formats.opening import File, Folder, open_path
from semipath.formats.options import ColumnsArgument, Options, option, parse_options
from semipath.formats.osm.network import read_osm
from semipath.formats.table import Table
from semipath.graph.snapshot import Snapshot
from semipath.limits import Limits

_WHOLE_GRAPHS: dict[str, Callable[[File, Options, Control], Snapshot]] = {
    "dimacs": lambda file, options, control: read_dimacs(
        to_utf8(file, options.encoding or "latin-1"), control
    ),
    "gml": lambda file, options, control: read_gml(to_utf8(file, options.encoding), control.limits),
    "graphml": lambda file, options, control: read_graphml(file, control.limits),
    "ntriples": lambda file, options, control: read_ntriples(to_utf8(file, options.encoding), control.limits),
    "osm": lambda file, options, control: read_osm(file, control),
}
_LISTS = ("csv", "excel", "parquet", "table")
_TAKEN_BY = {
    "nodes": _LISTS,
    "columns": _LISTS,
    "node_columns": _LISTS,
    "decimal": _LISTS,
    "sheet": ("excel",),
    "date": ("gtfs",),
    "walk_radius": ("gtfs",),
}


def read_graph(
    source: Any,
    nodes: Any = None,
    *,
    format: str | None = None,
    columns: ColumnsArgument | None = None,
    node_columns: ColumnsArgument | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    date: str | datetime.date | None = None,
    walk_radius: float | str | None = None,
) -> MemoryGraph:
    """Read a graph into memory, to ask questions of it with no database.

    `source` is the path of an edge list (CSV, Excel, Parquet), a GTFS feed, an OpenStreetMap extract, or a
    GraphML, GML, DIMACS or N-Triples file, plain or compressed; or a NetworkX graph; or a pandas, Polars or
    Arrow table of edges. `nodes` is the node list that goes with an edge list.

    `columns` and `node_columns` name a list's columns: all of them in order where there is no header, else
    as `{"source": "from_stop"}`. `format`, `encoding`, `decimal` and `sheet` settle what a file leaves open.
    For GTFS, `date` selects one day's trips, and `walk_radius` joins stops within so many metres.

    A file that cannot be read raises `FileError`; one that is read on an assumption gives a `FileWarning`.
    """
    options = parse_options(format, columns, node_columns, encoding, decimal, sheet, date, walk_radius)
    return MemoryGraph(_read(source, nodes, options, Control()))


def read_snapshot(
    source: Any,
    nodes: Any = None,
    *,
    progress: Progress | None = None,
    limits: Limits | None = None,
    **options: Any,
) -> Snapshot:
    """The arrays behind `read_graph`, which has the same `options`."""
    return _read(source, nodes, parse_options(**options), Control(limits=limits, progress=progress))


def _read(source: Any, nodes: Any, options: Options, control: Control) -> Snapshot:
    opened = _open(source, control)
    if isinstance(opened, Folder) and not (options.format == "gtfs" or is_feed(opened)):
        opened, listed = _lists_in(opened, control)
        nodes = listed if nodes is None else nodes
    kind = _format_of(opened, options)
    name = opened.name if isinstance(opened, File | Folder) else "the graph"
    for setting, value in {"nodes": nodes, **vars(options)}.items():
        if value is not None and kind not in _TAKEN_BY.get(setting, (kind,)):
            raise FileError(
                f"{option(setting)} does not apply to {name}, which is read as {kind}. Leave it out."
            )
    if isinstance(opened, Folder):
        snapshot = read_gtfs(opened, options, control)
    elif kind in _WHOLE_GRAPHS:
        snapshot = _WHOLE_GRAPHS[kind](opened, options, control)
    elif kind == "networkx":
        snapshot = read_networkx(opened, control.limits)
    else:
        snapshot = _read_lists(opened, kind, _open(nodes, control), options, control)
    control.limits.check(
        "snapshot_bytes", snapshot.nbytes, f"The size of {name} in bytes", "Read a part of it"
    )
    return snapshot


def _open(source: Any, control: Control) -> Any:
    return open_path(source, control) if isinstance(source, str | os.PathLike) else source


def _format_of(opened: Any, options: Options) -> str:
    if isinstance(opened, Folder):
        return "gtfs"
    if not isinstance(opened, File):
        return "networkx" if is_networkx(opened) else "table"
    if options.format == "gtfs":
        raise FileError(f"{opened.name} is one file, and a GTFS feed is several. Give its zip or its folder.")
    return options.format or detect_format(opened)


def _lists_in(folder: Folder, control: Control) -> tuple[File, File | None]:
    """A folder or an archive that holds one edge list and at most one node list, named so."""
    stems = {member: PurePosixPath(member).name.lower().partition(".")[0] for member in folder.members}
    edges = [member for member, stem in stems.items() if stem in ("edges", "relationships")]
    nodes = [member for member, stem in stems.items() if stem == "nodes"]
    if len(edges) != 1 or len(nodes) > 1:
        raise FileError(
            f"{folder.name} holds {', '.join(sorted(folder.members)[:8]) or 'nothing'}: neither a GTFS feed "
            "nor one file named `edges`. Give the path of the file to read."
        )
    return folder.open(edges[0], control), folder.open(nodes[0], control) if nodes else None


def _read_lists(edges: Any, kind: str, nodes: Any, options: Options, control: Control) -> Snapshot:
    for_edges, for_nodes = edge_layout(options.columns), node_layout(options.node_columns)
    node_table = None
    if kind == "excel":
        workbook = Workbook(edges, control.limits)
        edge_table = workbook.table(for_edges, options.sheet)
        if nodes is None and workbook.usual_sheet(for_nodes):
            node_table = workbook.table(for_nodes, None)
    else:
        edge_table = _table(edges, kind, for_edges, options, control)
    if nodes is not None:
        node_table = _table(nodes, _format_of(nodes, Options()), for_nodes, options, control)
    control.progress("Checking the rows", 0, None)
    return assemble(
        read_edges(edge_table, for_edges, options.decimal),
        None if node_table is None else read_nodes(node_table, for_nodes, options.decimal),
        control.limits,
    )


def _table(opened: Any, kind: str, layout: Layout, options: Options, control: Control) -> Table:
    if kind == "csv":
        return read_delimited(to_utf8(opened, options.encoding), layout)
    if kind == "excel":
        return Workbook(opened, control.limits).table(layout, None)
    if kind == "parquet":
        return read_parquet(opened, control.limits)
    if kind == "table":
        return read_frame(
            opened, "the table of edges" if "source" in layout.required else "the table of nodes"
        )
    raise FileError(f"{option('nodes')} is no table. Give a node list as CSV, Excel or Parquet.")
