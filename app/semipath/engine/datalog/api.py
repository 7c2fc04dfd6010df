"""The Python interface to Datalog."""

from os import PathLike
from pathlib import Path
from typing import Any

from semipath.control import Control
from semipath.engine.datalog.answer import DatalogAnswer
from semipath.engine.datalog.answering import answer_datalog
from semipath.engine.datalog.request import DatalogRequest
from semipath.engine.request import parse_request
from semipath.engine.source import Graph, checked_graph


def datalog(
    graph: Graph | None,
    program: str,
    *,
    facts: str | PathLike[str] | None = None,
    output: str | PathLike[str] | None = None,
    **fields: Any,
) -> DatalogAnswer:
    """Run a Datalog program over a graph, over the files NAME.facts in the folder `facts`, or on its own.

    The other keywords are `semiring`, `weight`, `default_weight`, `explain`, `limit` and `timeout`. With
    `output`, each output also goes to NAME.csv in that folder, with its values if `semiring` is given.
    """
    graph = None if graph is None else checked_graph(graph)
    request = parse_request(DatalogRequest, {"program": program, **fields})
    with Control(request.timeout) as control:
        answer = answer_datalog(graph, request, control, None if facts is None else Path(facts))
        if output is not None:
            answer.write(Path(output), values="semiring" in fields)
    return answer
