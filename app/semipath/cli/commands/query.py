"""`semipath query`"""

import sys
from typing import Annotated, Any

import typer

from semipath.cli.graphs import GraphFlags
from semipath.cli.questions import AsJson, Provenance, weight_of
from semipath.cli.starting import load_libraries
from semipath.cli.terminal import warn
from semipath.errors import InvalidRequest

_DEFAULT_LIMIT = 10_000


def query(
    question: Provenance,
    place: GraphFlags,
    paths: Annotated[bool, typer.Option("--paths", help="Also show the walks behind each value.")] = False,
    all_paths: Annotated[bool, typer.Option("--all-paths", help="Show every walk that ties.")] = False,
    path_limit: Annotated[
        int | None, typer.Option(help="The most of those for one row. By default 100.")
    ] = None,
    critical: Annotated[
        bool, typer.Option("--critical", help="For one pair: the relationships that the value hangs on.")
    ] = False,
    cut: Annotated[
        bool, typer.Option("--cut", help="Also find the fewest relationships without which no walk matches.")
    ] = False,
    cut_cost: Annotated[
        str | None, typer.Option(metavar="WEIGHT", help="Find the cheapest cut by this weight instead.")
    ] = None,
    limit: Annotated[int | None, typer.Option(help=f"Most rows. By default {_DEFAULT_LIMIT}.")] = None,
    memoize: Annotated[
        bool | None, typer.Option(help="Write the result back to Neo4j. By default, for one pair.")
    ] = None,
    explain: Annotated[bool, typer.Option("--explain", help="Show the plan, and compute nothing.")] = False,
    as_json: AsJson = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print source, target and value as CSV.")] = False,
) -> None:
    """Ask one question: the provenance of the matching walks, by default their least cost."""
    load_libraries()
    from semipath.cli.answering import answering
    from semipath.cli.answers import print_json, print_plan, print_provenance
    from semipath.cli.naming import Names
    from semipath.engine import answer_request
    from semipath.language.fields import parse_request
    from semipath.query.request import ProvenanceRequest

    fields = question.fields(
        paths="all" if all_paths else paths or None,
        path_limit=path_limit,
        critical=critical or None,
        limit=limit,
        memoize=memoize,
    )
    if cut or cut_cost is not None:
        fields["cut"] = True if cut_cost is None else {"cost": weight_of(cut_cost)}
    fields |= {"explain": True} if explain else {}
    request = parse_request(ProvenanceRequest, {"limit": _DEFAULT_LIMIT} | fields)
    if as_csv and (as_json or request.paths or request.critical or request.cut):
        raise InvalidRequest(
            "--csv prints values alone. Leave out either it, or --json, --paths, --critical and --cut."
        )
    if as_csv and request.explain:
        raise InvalidRequest("--csv prints values, and --explain computes none. Leave one out.")
    with question.walks.hinting(), answering(place, "Computing", request.timeout) as (graph, control):
        body = answer_request(graph, request, control).to_json()
        if as_json:
            print_json(body)
        elif request.explain:
            print_plan(body)
        elif as_csv:
            _print_csv(body, request.properties)
        else:
            print_provenance(body, Names(graph, body))
    warn(body["warnings"])
    if any(result.get("paths_truncated") for result in body["results"]):
        warn(
            [
                f"Some rows have more walks than are shown. Raise --path-limit, which is {request.path_limit:,}."
            ]
        )
    if body["truncated"]:
        warn([f"There are more rows than these {request.limit:,}. Raise --limit, or use `semipath batch`."])


def _print_csv(body: dict[str, Any], properties: list[str] | None) -> None:
    from semipath.cli.answers import text_of
    from semipath.cli.naming import key_of
    from semipath.control import checkpoint
    from semipath.service.spreadsheet import csv_line

    ends, names = () if properties is None else ("source", "target"), dict.fromkeys(properties or ())
    details = [column for end in ends for column in (f"{end}_labels", *(f"{end}.{name}" for name in names))]
    sys.stdout.write(csv_line(["source", "target", "value", *details]))
    for result in body["results"]:
        checkpoint()
        cells = key_of(result["source"]), key_of(result["target"]), text_of(result["value"])
        own = [one for end in ends for one in (result[end]["labels"], *result[end]["properties"].values())]
        sys.stdout.write(csv_line([*cells, *("" if one is None else text_of(one) for one in own)]))
