"""`semipath query`"""

import sys
from typing import Annotated, Any

import typer

from semipath.cli.graphs import GraphFlags
from semipath.cli.questions import AsJson, RequestFlags, Shorthands, hinting, weight_of
from semipath.cli.starting import load_libraries
from semipath.cli.terminal import warn
from semipath.errors import InvalidRequest
from semipath.language.fields import parse_request
from semipath.query.request import ProvenanceRequest

_DEFAULT_LIMIT = 10_000


def query(
    flags: Annotated[dict[str, Any], RequestFlags(ProvenanceRequest)],
    shorthands: Shorthands,
    place: GraphFlags,
    all_paths: Annotated[bool, typer.Option("--all-paths", help="Show every path that ties.")] = False,
    cut_cost: Annotated[
        str | None, typer.Option(metavar="WEIGHT", help="Find the cheapest cut by this weight.")
    ] = None,
    as_json: AsJson = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print source, target and value as CSV.")] = False,
) -> None:
    """Ask one question: the provenance of the matching walks, by default their least cost."""
    load_libraries()
    from semipath.cli.answering import answering
    from semipath.cli.answers import print_json, print_plan, print_provenance
    from semipath.cli.naming import NodeNames
    from semipath.engine import answer_request
    from semipath.output.json import json_body

    fields = shorthands.around(flags)
    fields |= {"paths": "all"} if all_paths else {}
    fields |= {} if cut_cost is None else {"cut": {"cost": weight_of(cut_cost)}}
    request = parse_request(ProvenanceRequest, {"limit": _DEFAULT_LIMIT} | fields)
    if as_csv and (as_json or request.paths or request.critical or request.cut):
        raise InvalidRequest(
            "--csv prints values alone. Leave out either it, or --json, --paths, --critical and --cut."
        )
    if as_csv and request.explain:
        raise InvalidRequest("--csv prints values, and --explain computes none. Leave one out.")
    with hinting(flags), answering(place, "Computing", request.timeout) as (graph, control):
        body = json_body(answer_request(graph, request, control))
        if as_json:
            print_json(body)
        elif request.explain:
            print_plan(body)
        elif as_csv:
            _print_csv(body, request.properties)
        else:
            print_provenance(body, NodeNames(graph, body))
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
    from semipath.spreadsheet import csv_line

    ends, names = () if properties is None else ("source", "target"), dict.fromkeys(properties or ())
    details = [column for end in ends for column in (f"{end}_labels", *(f"{end}.{name}" for name in names))]
    sys.stdout.write(csv_line(["source", "target", "value", *details]))
    for result in body["results"]:
        checkpoint()
        cells = key_of(result["source"]), key_of(result["target"]), text_of(result["value"])
        own = [one for end in ends for one in (result[end]["labels"], *result[end]["properties"].values())]
        sys.stdout.write(csv_line([*cells, *("" if one is None else text_of(one) for one in own)]))
