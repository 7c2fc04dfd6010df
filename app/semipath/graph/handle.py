"""The public `Graph`. It stands apart from its sources so that the client of a service need not load the compiler."""

from typing import TYPE_CHECKING, Any, Self

from semipath.control import Control
from semipath.errors import InvalidRequest

if TYPE_CHECKING:
    from semipath.graph.source import Source


class Graph:
    """A graph to ask questions of, from `read_graph` or `connect`. Safe to share among threads."""

    def __init__(self, source: "Source") -> None:
        self._source = source

    def describe(self) -> dict[str, Any]:
        """The graph's names and counts, memos aside.

        `nodes` and `relationships` are counts, `types` and `labels` map each name to its count,
        `node_properties` and `relationship_properties` are sorted names, and `key` is the key property.
        """
        return self._source.describe(Control())

    def close(self) -> None:
        """Finish writing memos, and release connections."""
        self._source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        connection = self._source.connection
        return f"<semipath graph: Neo4j at {connection.uri}>" if connection else "<semipath graph>"


def source_of(graph: Graph) -> "Source":
    """A function and no attribute, so that the public `Graph` shows none of it."""
    return graph._source


def checked_graph(graph: object) -> Graph:
    if not isinstance(graph, Graph):
        raise InvalidRequest(
            f"A {type(graph).__name__} is no graph. Pass what `read_graph` or `connect` returns."
        )
    return graph
