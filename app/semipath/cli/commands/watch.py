"""`semipath watch`"""

import json
import sys
from contextlib import closing, suppress
from typing import Annotated, Any

import typer

from semipath.cli.graphs import GraphFlags
from semipath.cli.questions import RequestFlags, Shorthands, errors_in_flags, in_flags
from semipath.cli.starting import load_libraries
from semipath.cli.terminal import complain, warn
from semipath.query.request import ProvenanceRequest

_NOT_IN_A_WATCH = ("explain", "memoize", "max_staleness", "critical", "cut", "why_not")


@errors_in_flags()
def watch(
    flags: Annotated[dict[str, Any], RequestFlags(ProvenanceRequest, hidden=_NOT_IN_A_WATCH)],
    shorthands: Shorthands,
    place: GraphFlags,
    all_paths: Annotated[bool, typer.Option("--all-paths", help="Show every path that ties.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print each change as one line of JSON.")] = False,
) -> None:
    """Print a question's rows, and then each change in them, until Ctrl-C."""
    load_libraries(with_compiler=not place.neo4j.is_service)
    import semipath
    from semipath.cli.answers import NodeNames, print_change
    from semipath.cli.working import interruptible

    fields = shorthands.around(flags) | ({"paths": "all"} if all_paths else {})
    with (
        suppress(KeyboardInterrupt),
        interruptible(),
        place.opened() as graph,
        closing(semipath.watch(graph, **fields)) as changes,
    ):
        for change in changes:
            if as_json:
                print(json.dumps(change))
            elif "error" not in change:
                print_change(change, NodeNames(graph, change))
            sys.stdout.flush()
            warn(map(in_flags, change.get("warnings", ())))
            if "error" in change:
                complain(change["state"].capitalize(), f"{change['error']['detail']} The watch goes on.")
