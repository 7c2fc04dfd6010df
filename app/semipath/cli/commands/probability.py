"""`semipath probability`"""

from typing import Annotated

import typer

from semipath.cli.graphs import GraphFlags
from semipath.cli.questions import AsJson, Walks, given, literal
from semipath.cli.starting import load_libraries
from semipath.cli.terminal import warn
from semipath.errors import InvalidRequest


def probability(
    walks: Walks,
    place: GraphFlags,
    probability: Annotated[
        str | None, typer.Option(help="The property with each relationship's chance, or one number for all.")
    ] = None,
    node_probability: Annotated[
        str | None, typer.Option(help="The property with each node's chance, or one number for all.")
    ] = None,
    method: Annotated[str | None, typer.Option(help="auto (the default), exact or sample.")] = None,
    epsilon: Annotated[float | None, typer.Option(help="How far a sample's 95% interval may reach.")] = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same sample.")] = None,
    importance: Annotated[
        bool, typer.Option("--importance", help="Rank what may fail by how much the answer hangs on it.")
    ] = False,
    limit: Annotated[int | None, typer.Option(help="Most rows of that ranking.")] = None,
    weight: Annotated[
        str | None, typer.Option(help="The property with the time, its mean, or its list.")
    ] = None,
    deviation: Annotated[
        str | None, typer.Option(help="The property with a log-normal time's deviation.")
    ] = None,
    chances: Annotated[
        str | None, typer.Option(help="The property with the chances of a list of times.")
    ] = None,
    deadline: Annotated[float | None, typer.Option(help="Ask for the chance of arriving by then.")] = None,
    as_json: AsJson = False,
) -> None:
    """Ask for the chance that some matching route is open, or on time."""
    load_libraries()
    from semipath.cli.answering import answering
    from semipath.cli.answers import print_json, print_probability
    from semipath.cli.naming import Names
    from semipath.engine import answer_probability
    from semipath.language.fields import parse_request
    from semipath.query.request import ProbabilityRequest

    fields = walks.fields(
        probability=literal(probability),
        node_probability=literal(node_probability),
        method=method,
        epsilon=epsilon,
        seed=seed,
        importance=importance or None,
        limit=limit,
        weight=_travel_time(weight, deviation, chances),
        deadline=deadline,
    )
    request = parse_request(ProbabilityRequest, fields)
    with walks.hinting(), answering(place, "Computing", request.timeout) as (graph, control):
        body = answer_probability(graph, request, control).to_json()
        if as_json:
            print_json(body)
        else:
            print_probability(body, Names(graph, body))
    warn(body["warnings"])
    if body.get("truncated"):
        warn(["More relationships or nodes matter than are listed. Raise --limit to see them."])


def _travel_time(
    weight: str | None, deviation: str | None, chances: str | None
) -> str | dict[str, str] | None:
    if deviation is None and chances is None:
        return weight
    if weight is None or (deviation is not None and chances is not None):
        raise InvalidRequest("Give --weight with one of --deviation and --chances; for both, use --request.")
    return given(
        {"mean" if chances is None else "values": weight, "deviation": deviation, "probabilities": chances}
    )
