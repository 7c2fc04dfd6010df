"""`semipath datalog`"""

import sys
from dataclasses import astuple
from pathlib import Path
from typing import Annotated, Any

import typer

from semipath.cli.graphs import GraphFlags
from semipath.cli.questions import RequestFlags, Timeout, given, read_text
from semipath.cli.starting import load_libraries
from semipath.cli.terminal import warn
from semipath.errors import InvalidRequest
from semipath.query.request import ProvenanceRequest


def datalog(
    program: Annotated[Path, typer.Argument(help="The program; - is standard input.")],
    values: Annotated[
        dict[str, Any],
        RequestFlags(ProvenanceRequest, "semiring", "weight", "default_weight", "max_staleness"),
    ],
    place: GraphFlags,
    facts: Annotated[Path, typer.Option("-F", "--fact-dir", help="Where NAME.facts are read.")] = Path(),
    output: Annotated[
        Path, typer.Option("-D", "--output-dir", help="Where NAME.csv are written; - prints them.")
    ] = Path(),
    explain: Annotated[
        list[str] | None,
        typer.Option(metavar="ATOM", help="Print the best derivation of `path(1, 2)`. May be repeated."),
    ] = None,
    on_neo4j: Annotated[bool, typer.Option("--neo4j", help="Read types and labels from Neo4j.")] = False,
    timeout: Timeout = None,
) -> None:
    """Run a Datalog program, as Soufflé does. With --semiring, each tuple's value is a last column."""
    load_libraries(with_compiler=not place.neo4j.is_service)
    from semipath.cli.answering import answering
    from semipath.client import ServiceGraph
    from semipath.datalog.request import DatalogRequest
    from semipath.language.fields import parse_request

    fields = {"program": read_text(program), "explain": explain or None, "timeout": timeout}
    request = parse_request(DatalogRequest, given(fields) | values)
    has_graph = on_neo4j or place.graph or any(astuple(place.neo4j))
    if not has_graph:
        place.reading.refuse_without("--graph FILE")
    has_values, is_printed = "semiring" in values, str(output) == "-"
    with answering(place if has_graph else None, "Evaluating", timeout) as (graph, control):
        answer: Any
        if isinstance(graph, ServiceGraph):
            if facts != Path():
                raise InvalidRequest(
                    "A service reads no files of facts. Leave out -F, and write them in the program."
                )
            answer = graph.datalog(
                request.model_dump(exclude_unset=True), "printed" if is_printed else "files"
            )
        else:
            from semipath.datalog.answering import answer_datalog

            answer = answer_datalog(graph, request, control, facts=facts)
        if not is_printed:
            control.progress("Writing the relations", 0, None)
            answer.write(output, has_values)
        report = answer.report(has_values, tables=is_printed)
        if timeout is not None:
            sys.stdout.writelines(report)
    if timeout is None:
        # Nothing can cut it short, so it need not be held back, and it may be gigabytes.
        sys.stdout.writelines(report)
    warn(answer.warnings)
