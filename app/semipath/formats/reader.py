"""Any supported file or Python object, as a graph."""

import datetime
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from semipath.control import Control, Progress
from semipath.errors import FileError
from semipath.formats.assembly import FileGraph, join
from semipath.formats.attributed import is_networkx, read_networkx
from semipath.formats.dates import with_dates
from semipath.formats.delimited import read_delimited, read_edge_text
from semipath.formats.detection import detect_format, is_matrix_market
from semipath.formats.dimacs import read_dimacs
from semipath.formats.excel import Workbook
from semipath.formats.file_sets import FirstRow, ListFile, lists_in, open_all, with_id_spaces
from semipath.formats.frames import read_frame, read_parquet
from semipath.formats.gml import read_gml
from semipath.formats.graphml import read_graphml
from semipath.formats.gtfs.feed import is_feed
from semipath.formats.gtfs.network import read_gtfs
from semipath.formats.headers import ListLayout, edge_layout, node_layout
from semipath.formats.json_lists import JsonLists, read_documents
from semipath.formats.line_lists import read_edgelist, read_sif
from semipath.formats.lists import read_edges, read_nodes
from semipath.formats.matrix_market import read_matrix_market
from semipath.formats.neo4j_exports import read_export, split_apoc_table
from semipath.formats.opening import Directory, File, to_utf8
from semipath.formats.options import ColumnsArgument, Options, option, parse_options
from semipath.formats.osm.network import read_osm
from semipath.formats.rdf import SYNTAXES, read_rdf
from semipath.formats.table import CellTable
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import MemoryGraph
from semipath.limits import Limits

_TEXT_GRAPHS: dict[str, Callable[[File, Limits], FileGraph]] = {
    "gml": read_gml,
    "edgelist": read_edgelist,
    "sif": read_sif,
    **{syntax: partial(read_rdf, syntax) for syntax in SYNTAXES},
}
_LISTS = ("csv", "excel", "parquet", "json", "table")
_TAKEN_BY = {
    "nodes": _LISTS,
    "columns": (*_LISTS, "mtx"),
    "node_columns": _LISTS,
    "decimal": (*_LISTS, "mtx"),
    "date_order": (*_LISTS, "graphml", "gml", "edgelist", "networkx"),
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
    date_order: str | None = None,
    sheet: str | None = None,
    date: str | datetime.date | None = None,
    walk_radius: float | str | None = None,
) -> MemoryGraph:
    """Read a graph into memory, to ask questions of it with no database.

    Args:
        source: The path of an edge list (CSV, Excel, Parquet, JSON), an export from Neo4j, a GTFS feed, an
            OpenStreetMap extract, or a GraphML, GML, Matrix Market, DIMACS or RDF file, plain or compressed; or
            a folder of lists; or a NetworkX graph; or a pandas, Polars or Arrow table of edges. Several lists
            are named as for neo4j-admin: `["Person=header.csv,people.csv", "films.csv"]`.
        nodes: The node list that goes with an edge list, or several.
        format: The file's format, where its name and its content leave that open.
        columns: The edge list's columns: all of them in order where there is no header, else as
            `{"source": "from_stop"}`.
        node_columns: The same for the node list.
        encoding: The text's encoding, where the guess is wrong.
        decimal: The decimal mark, `"."` or `","`.
        date_order: `"dmy"`, `"mdy"` or `"ymd"`, where no date shows whether its day or its month is first.
        sheet: The sheet of a workbook.
        date: For GTFS, the day whose trips to read.
        walk_radius: For GTFS, joins the stops that are within so many metres.

    Raises:
        FileError: If the file cannot be read. One that is read on an assumption gives a `FileWarning`.
    """
    options = parse_options(
        format, columns, node_columns, encoding, decimal, date_order, sheet, date, walk_radius
    )
    return MemoryGraph(_read(source, nodes, options, Control()).snapshot)


def read_file(
    source: Any,
    nodes: Any = None,
    *,
    progress: Progress | None = None,
    limits: Limits | None = None,
    **options: Any,
) -> FileGraph:
    """What is behind `read_graph`, which has the same `options`."""
    return _read(source, nodes, parse_options(**options), Control(limits=limits, progress=progress))


def read_snapshot(source: Any, nodes: Any = None, **options: Any) -> Snapshot:
    return read_file(source, nodes, **options).snapshot


def _read(source: Any, nodes: Any, options: Options, control: Control) -> FileGraph:
    files = open_all(source, control) or [ListFile(source)]
    listed: list[ListFile] = []
    opened = files[0].opened
    whole = opened.name if isinstance(opened, File | Directory) else "The graph"
    if (
        len(files) == 1
        and isinstance(opened, Directory)
        and not (options.format == "gtfs" or is_feed(opened))
    ):
        files, listed = lists_in(opened, control)
        opened = files[0].opened
    kind = _format_of(files[0], options)
    name = opened.name if isinstance(opened, File | Directory) else "the graph"
    for setting, value in {"nodes": (listed or None) if nodes is None else nodes, **vars(options)}.items():
        if value is not None and kind not in _TAKEN_BY.get(setting, (kind,)):
            raise FileError(
                f"{option(setting)} does not apply to {name}, which is read as {kind}. Leave it out."
            )
    if kind in _LISTS or len(files) > 1 or files[0].given:
        graph = _read_lists(files, open_all(nodes, control) or listed, options, control)
    else:
        graph = _read_whole(opened, kind, options, control)
    if kind in _LISTS or options.date_order:
        graph = with_dates(graph, whole, options.date_order, is_workbook=kind == "excel")
    control.limits.check(
        "snapshot_bytes", graph.snapshot.nbytes, f"The size of {name} in bytes", "Read a part of it"
    )
    return graph


def _format_of(file: ListFile, options: Options) -> str:
    opened = file.opened
    if isinstance(opened, Directory):
        return "gtfs"
    if not isinstance(opened, File):
        return "networkx" if is_networkx(opened) else "table"
    if options.format == "gtfs":
        raise FileError(f"{opened.name} is one file, and a GTFS feed is several. Give its zip or its folder.")
    if file.header:
        return "csv"
    if options.format == "csv" and is_matrix_market(opened):
        return "mtx"
    kind = options.format or detect_format(opened)
    # Their lines can also be a table's rows.
    return "csv" if kind in ("edgelist", "sif") and not options.format and options.columns else kind


def _read_whole(opened: Any, kind: str, options: Options, control: Control) -> FileGraph:
    match kind:
        case "gtfs":
            return read_gtfs(opened, options, control)
        case "osm":
            return read_osm(opened, control)
        case "graphml":
            return read_graphml(opened, control.limits)
        case "networkx":
            return read_networkx(opened, control.limits)
        case "dimacs":
            return read_dimacs(to_utf8(opened, options.encoding or "latin-1"), control)
        case "mtx":
            return read_matrix_market(to_utf8(opened, options.encoding), options.columns, control.limits)
    return _TEXT_GRAPHS[kind](to_utf8(opened, options.encoding), control.limits)


def _read_lists(
    edge_files: Sequence[ListFile], node_files: Sequence[ListFile], options: Options, control: Control
) -> FileGraph:
    for_edges, for_nodes = edge_layout(options.columns), node_layout(options.node_columns)
    edge_tables, inner_tables, exports = [], [], []
    for file in edge_files:
        kind, layout = _format_of(file, options), for_edges
        if kind == "excel" and not file.id_spaces:
            workbook = Workbook(file.opened, control.limits)
            table = workbook.table(for_edges, options.sheet)
            if not options.sheet:
                workbook.notify_of_other_sheets(for_edges)
            if not node_files and workbook.usual_sheet(for_nodes):
                inner_tables.append(workbook.table(for_nodes, None))
        elif kind == "json" and not file.id_spaces:
            text = to_utf8(file.opened, options.encoding)
            documents = read_documents(text)
            if export := read_export(text, documents, control.limits):
                if file.given or options.columns or options.node_columns or options.decimal:
                    raise FileError(
                        f"{text.name} is an export from Neo4j, which says all itself. Give it alone."
                    )
                exports.append(export)
                continue
            table, listed = JsonLists.find(text.name, documents).tables(for_edges, for_nodes, control.limits)
            inner_tables += [listed] if listed and not node_files else []
        elif kind == "csv" and not (file.header or file.id_spaces):
            table, layout = read_edge_text(to_utf8(file.opened, options.encoding), for_edges)
        else:
            table = _table(file, kind, for_edges, options, control)
        table, inner = split_apoc_table(table)
        inner_tables += [inner] if inner else []
        edge_tables.append((table, layout, file.given))
    node_tables = [(table, "") for table in inner_tables] + [
        (_table(file, _format_of(file, Options()), for_nodes, options, control), file.given)
        for file in node_files
    ]
    control.progress("Checking the rows", 0, None)
    return join(
        [read_edges(table, layout, options.decimal, given) for table, layout, given in edge_tables]
        + [edges for edges, _ in exports],
        [read_nodes(table, for_nodes, options.decimal, given) for table, given in node_tables]
        + [nodes for _, nodes in exports],
        control.limits,
    )


def _table(file: ListFile, kind: str, layout: ListLayout, options: Options, control: Control) -> CellTable:
    opened, of_edges = file.opened, "source" in layout.required
    if file.id_spaces:
        if kind == "csv":
            table = read_delimited(to_utf8(opened, options.encoding), FirstRow())
        else:
            table = _table(ListFile(opened), kind, layout, options, control)
        return with_id_spaces(table, file.id_spaces, layout)
    if file.header:
        header = to_utf8(file.header, options.encoding).content.strip(b"\n").partition(b"\n")[0]
        rows = to_utf8(opened, options.encoding).content
        return read_delimited(File(opened.name, header + b"\n" + rows), layout, first_line=0)
    if kind == "csv":
        return read_delimited(to_utf8(opened, options.encoding), layout)
    if kind == "excel":
        return Workbook(opened, control.limits).table(layout, None)
    if kind == "parquet":
        return read_parquet(opened, control.limits)
    if kind == "json":
        lists = JsonLists.find(opened.name, read_documents(to_utf8(opened, options.encoding)))
        return lists.node_table(layout, control.limits)
    if kind == "table":
        return read_frame(opened, "the table of edges" if of_edges else "the table of nodes")
    if of_edges:
        raise FileError(
            f"{opened.name} is no edge list, so it takes no type and no files beside it. Give it alone."
        )
    raise FileError(f"{option('nodes')} is no table. Give a node list as CSV, Excel, Parquet or JSON.")
