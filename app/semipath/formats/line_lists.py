"""Lists whose lines are no table: NetworkX's `write_edgelist`, and Cytoscape's SIF."""

import ast
import json
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from semipath.errors import FileError
from semipath.formats.assembly import FileGraph
from semipath.formats.attributed import AttributedGraph, Attributes
from semipath.formats.notices import quoted
from semipath.formats.opening import File
from semipath.formats.table import tidy_text
from semipath.limits import Limits

# The two ends and a Python dictionary, with one delimiter between them.
EDGE_WITH_DATA = re.compile(r"(?P<ends>[^{\n]+?)(?P<delimiter>[ \t,;|])(?P<data>\{(?:['\"\d].*)?\})")
_CONSTANTS = {"inf": math.inf, "nan": None}


def read_edgelist(file: File, limits: Limits) -> FileGraph:
    """`file` is UTF-8 with plain line ends."""
    graph = AttributedGraph(file.name, lists_nodes=False)
    for number, line in _lines(file):
        found = EDGE_WITH_DATA.fullmatch(line)
        ends = found["ends"].split(found["delimiter"]) if found else line.split()
        data = _dictionary(found["data"]) if found else {}
        if len(ends) != 2 or not all(ends) or data is None:
            raise FileError(
                f"{file.name}, line {number}: {quoted(line)} is not two nodes and a dictionary of plain values. "
                "Write the graph with `networkx.write_graphml`, or give it to `read_graph` as it is."
            )
        graph.edges.append((tidy_text(ends[0]), tidy_text(ends[1]), data, True))
    return graph.assemble(limits)


def read_sif(file: File, limits: Limits) -> FileGraph:
    """A line is a node alone, or a node, a type and its targets. Names have spaces only between tabs."""
    graph, delimiter = AttributedGraph(file.name), "\t" if b"\t" in file.content else None
    for number, line in _lines(file):
        source, *rest = filter(None, map(tidy_text, line.split(delimiter)))
        if len(rest) == 1:
            raise FileError(f"{file.name}, line {number}: in SIF, a target follows the type. Add it.")
        graph.nodes.update({node: {} for node in (source, *rest[1:])})
        graph.edges += [(source, target, {"type": rest[0]}, True) for target in rest[1:]]
    return graph.assemble(limits)


def _lines(file: File) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(file.content.decode().split("\n"), 1):
        if tidy_text(line) and not line.startswith("# ") and line.strip() != "#":
            yield number, line.strip()


def _dictionary(text: str) -> Attributes | None:
    # Most are JSON but for their quotes, and that is ten times as quick to read.
    if '"' not in text and "\\" not in text:
        with suppress(ValueError, RecursionError):
            return dict(json.loads(text.replace("'", '"')))
    try:
        data = ast.literal_eval(_Plain().visit(ast.parse(text, mode="eval")))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return None
    return data if isinstance(data, dict) else None


class _Plain(ast.NodeTransformer):
    """Turns what Python prints for NumPy's numbers and for infinity into literals. Nothing is run."""

    def visit_Name(self, node: ast.Name) -> Any:
        return ast.Constant(_CONSTANTS[node.id]) if node.id in _CONSTANTS else node

    def visit_Call(self, node: ast.Call) -> Any:
        return (
            self.visit(node.args[0])
            if ast.unparse(node.func).startswith("np.") and len(node.args) == 1
            else node
        )
