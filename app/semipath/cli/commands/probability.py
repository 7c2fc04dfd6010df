"""`semipath probability`"""

from typing import Annotated, Any

import typer

from semipath.cli.graphs import GraphFlags
from semipath.cli.questions import AsJson, RequestFlags, Shorthands, given, hinting
from semipath.cli.starting import load_libraries
from semipath.cli.terminal import warn
from semipath.errors import InvalidRequest
from semipath.language.fields import parse_request
from semipath.query.request import ProbabilityRequest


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
    load_libraries()
    from semipath.cli.answering import answering
    from semipath.cli.answers import print_json, print_probability
    from semipath.cli.naming import NodeNames
    from semipath.engine import answer_probability

    if deviation is not None or chances is not None:
        flags["weight"] = _travel_time(flags.get("weight"), deviation, chances)
    request = parse_request(ProbabilityRequest, shorthands.around(flags))
    with hinting(flags), answering(place, "Computing", request.timeout) as (graph, control):
        body = answer_probability(graph, request, control).to_json()
        if as_json:
            print_json(body)
        else:
            print_probability(body, NodeNames(graph, body))
    warn(body["warnings"])
    if body.get("truncated"):
        warn(["More relationships or nodes matter than are listed. Raise --limit to see them."])


def _travel_time(weight: Any, deviation: str | None, chances: str | None) -> dict[str, Any]:
    if weight is None or (deviation is not None and chances is not None):
        raise InvalidRequest("Give --weight with one of --deviation and --chances; for both, use --request.")
    return given(
        {"mean" if chances is None else "values": weight, "deviation": deviation, "probabilities": chances}
    )
