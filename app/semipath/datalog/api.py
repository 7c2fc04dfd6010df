"""The Python interface to Datalog."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Never

from semipath.control import Control
from semipath.datalog.answer import DatalogAnswer
from semipath.datalog.answering import answer_datalog
from semipath.datalog.request import DatalogRequest
from semipath.graph.source import Graph, checked_graph
from semipath.keywords import Semiring, Weight, fields_reader
from semipath.language.fields import parse_request


def datalog(
    graph: Graph | None,
    program: str,
    *,
    facts: str | PathLike[str] | None = None,
    output: str | PathLike[str] | None = None,
    semiring: Semiring | None = None,
    weight: Weight | Sequence[Weight] | None = None,
    default_weight: Any = None,
    explain: Sequence[str] | None = None,
    limit: int | None = None,
    max_staleness: float | None = None,
    timeout: float | None = None,
    **misspelt: Never,
) -> DatalogAnswer:
    """Run a Datalog program over a graph, over files of facts, or on its own.

    Args:
        graph: From `connect` or `read_graph`, or None. Each relationship type and each label is a relation.
        program: The rules, in the core of Soufflé's language.
        facts: A folder with a file NAME.facts for each input.
        output: A folder in which each output goes to NAME.csv, with its values if `semiring` is given.
        semiring: What to compute for each tuple. By default `"boolean"`: whether it can be derived.
        weight: A relationship's value: a property, an expression, `{"by_type": {...}}`, or a list of these.
        default_weight: The value where `weight` gives none.
        explain: Tuples such as `'path("a", 2)'`, whose best derivations to return.
        limit: The most rows of each output.
        max_staleness: An answer from Neo4j may miss the commits of the last so many seconds.
        timeout: Seconds after which `OutOfTime` is raised.

    Raises:
        InvalidRequest: For a keyword that is misspelt, or a value that it cannot take.
    """
    fields = _fields_of(locals())
    graph = None if graph is None else checked_graph(graph)
    request = parse_request(DatalogRequest, {"program": program, **fields})
    with Control(request.timeout) as control:
        answer = answer_datalog(graph, request, control, None if facts is None else Path(facts))
        if output is not None:
            answer.write(Path(output), values="semiring" in fields)
    return answer


_fields_of = fields_reader(datalog, "facts", "output")
