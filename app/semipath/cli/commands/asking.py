"""`semipath query`, `semipath probability` and `semipath batch`: the commands that ask about paths."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from semipath.cli.graphs import GraphFlags
from semipath.cli.questions import (
    AsJson,
    RequestFlags,
    Shorthands,
    errors_in_flags,
    given,
    in_flags,
    weight_of,
)
from semipath.cli.starting import load_libraries
from semipath.cli.terminal import warn
from semipath.errors import InvalidRequest
from semipath.language.fields import parse_request
from semipath.query.request import ProbabilityRequest, ProvenanceRequest

if TYPE_CHECKING:
    from semipath.control import Control
    from semipath.graph.handle import Graph

_DEFAULT_LIMIT = 10_000


@errors_in_flags()
def query(
    flags: Annotated[dict[str, Any], RequestFlags(ProvenanceRequest)],
    shorthands: Shorthands,
    place: GraphFlags,
    all_paths: Annotated[bool, typer.Option("--all-paths", help="Show every path that ties.")] = False,
    cut_cost: Annotated[
        str | None, typer.Option(metavar="WEIGHT", help="Find the cheapest cut by this weight.")
    ] = None,
    cut_nodes: Annotated[
        bool, typer.Option("--cut-nodes", help="Find a cut of nodes, not of relationships.")
    ] = False,
    cut_budget: Annotated[
        float | None, typer.Option(help="Find the removals that cut off the most sources for this much.")
    ] = None,
    as_json: AsJson = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the rows as CSV.")] = False,
) -> None:
    """Ask about the paths that match a pattern: their least cost, count, total share and more."""
    load_libraries(with_compiler=not place.neo4j.is_service)
    from semipath.cli.answering import answering
    from semipath.cli.answers import NodeNames, print_csv, print_json, print_plan, print_provenance

    fields = shorthands.around(flags)
    fields |= {"paths": "all"} if all_paths else {}
    if cut := given(
        {"cost": cut_cost and weight_of(cut_cost), "of": "nodes" if cut_nodes else None, "budget": cut_budget}
    ):
        fields["cut"] = fields["cut"] | cut if isinstance(fields.get("cut"), dict) else cut
    # `write` must not leave rows out unless the user says so.
    request = parse_request(
        ProvenanceRequest, fields if fields.get("write") else {"limit": _DEFAULT_LIMIT} | fields
    )
    if as_csv and (as_json or request.paths or request.critical or request.cut or request.why_not):
        raise InvalidRequest(
            "--csv prints values alone. Leave out either it, or --json, --paths, --critical, --cut and --why-not."
        )
    if as_csv and request.explain:
        raise InvalidRequest("--csv prints values, and --explain computes none. Leave one out.")
    with answering(place, "Computing", request.timeout) as (graph, control):
        body = _body_of(graph, request, control)
        if as_json:
            print_json(body)
        elif request.explain:
            print_plan(body)
        elif as_csv:
            print_csv(body, _subject_of(request, body), request.properties)
        else:
            print_provenance(body, NodeNames(graph, body), request.per == "pair", request.measure)
            print()
            print_plan(body)
    warn(map(in_flags, body["warnings"]))
    if any(row.get("paths_truncated") for row in body["results"]):
        warn(
            [
                f"Some rows have more paths than are shown. Raise --path-limit, which is {request.path_limit:,}."
            ]
        )
    if body["truncated"]:
        warn([f"There are more rows than these {request.limit:,}. Raise --limit, or use `semipath batch`."])


def _subject_of(request: ProvenanceRequest, body: dict[str, Any]) -> str:
    """What a row stands for. Only the rows tell whether a variable names nodes or relationships."""
    if request.per in ("pair", "relationship"):
        return str(request.per)
    return "relationship" if any("relationship" in row for row in body["results"][:1]) else "node"


def _body_of(
    graph: "Graph", request: ProvenanceRequest | ProbabilityRequest, control: "Control"
) -> dict[str, Any]:
    """The answer as JSON, from a service or from the engine in this process."""
    from semipath.client import ServiceGraph

    if isinstance(graph, ServiceGraph):
        ask = graph.provenance if isinstance(request, ProvenanceRequest) else graph.probability
        return ask(request.model_dump(exclude_unset=True)).to_json()
    from semipath.engine import answer_probability
    from semipath.output.json import json_body
    from semipath.watches.writing import answer_and_write

    if isinstance(request, ProvenanceRequest):
        return json_body(answer_and_write(graph, request, control))
    return answer_probability(graph, request, control).to_json()


@errors_in_flags()
def probability(
    flags: Annotated[dict[str, Any], RequestFlags(ProbabilityRequest)],
    shorthands: Shorthands,
    place: GraphFlags,
    deviation: Annotated[
        str | None, typer.Option(help="The property with a log-normal time's deviation.")
    ] = None,
    chances: Annotated[
        str | None, typer.Option(help="The property with the chances of a list of times.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Ask for the chance that some matching route is open, or on time."""
    load_libraries(with_compiler=not place.neo4j.is_service)
    from semipath.cli.answering import answering
    from semipath.cli.answers import NodeNames, print_json, print_probability

    if deviation is not None or chances is not None:
        flags["weight"] = _travel_time(flags.get("weight"), deviation, chances)
    request = parse_request(ProbabilityRequest, shorthands.around(flags))
    with answering(place, "Computing", request.timeout) as (graph, control):
        body = _body_of(graph, request, control)
        if as_json:
            print_json(body)
        else:
            print_probability(body, NodeNames(graph, body))
    warn(map(in_flags, body["warnings"]))
    if body.get("truncated"):
        warn(["More relationships or nodes matter than are listed. Raise --limit to see them."])


def _travel_time(weight: Any, deviation: str | None, chances: str | None) -> dict[str, Any]:
    if weight is None or (deviation is not None and chances is not None):
        raise InvalidRequest("Give --weight with one of --deviation and --chances; for both, use --request.")
    return given(
        {"mean" if chances is None else "values": weight, "deviation": deviation, "probabilities": chances}
    )


_NAME_IN_A_FOLDER = "provenance.parquet"
_NOT_IN_A_BATCH = (
    "paths", "path_limit", "critical", "cut", "why_not", "order", "properties", "limit", "memoize", "explain", "write",
)  # fmt: skip


@errors_in_flags()
def batch(
    out: Annotated[
        Path, typer.Option(help="The Parquet file to write, or a folder that exists to write it in.")
    ],
    flags: Annotated[dict[str, Any], RequestFlags(ProvenanceRequest, hidden=_NOT_IN_A_BATCH)],
    shorthands: Shorthands,
    place: GraphFlags,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Compute on this Dask cluster: `tcp://HOST:8786`.")
    ] = None,
) -> None:
    """Write many sources or all pairs to Parquet. Run it again to go on after an interruption."""
    from semipath.batch.run import check_batch, run_batch
    from semipath.cli.answering import answering

    request = parse_request(ProvenanceRequest, shorthands.around(flags))
    check_batch(request)
    out = out / _NAME_IN_A_FOLDER if out.is_dir() else out
    try:
        with answering(place, "Preparing", request.timeout) as (graph, control):
            report = run_batch(graph, request, out, control, scheduler)
    except KeyboardInterrupt as interruption:
        interruption.add_note("the finished parts are kept. Run the same command again to go on.")
        raise
    warn(map(in_flags, report.warnings))
    if report.resumed:
        print(f"Resumed with {report.resumed:,} of {report.total:,} {report.unit} done.")
    print(f"Wrote {report.rows:,} row{'s' * (report.rows != 1)} to {out} ({report.bytes:,} bytes).")
