"""`semipath batch`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from semipath.cli.graphs import GraphFlags
from semipath.cli.questions import RequestFlags, Shorthands, hinting
from semipath.cli.terminal import warn
from semipath.language.fields import parse_request
from semipath.query.request import ProvenanceRequest

_NAME_IN_A_FOLDER = "provenance.parquet"
_NOT_IN_A_BATCH = ("paths", "path_limit", "critical", "cut", "limit", "memoize", "explain")


def batch(
    out: Annotated[
        Path, typer.Option(help="The Parquet file to write, or a folder that exists to write it in.")
    ],
    flags: Annotated[dict[str, Any], RequestFlags(ProvenanceRequest, without=_NOT_IN_A_BATCH)],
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
        with hinting(flags), answering(place, "Preparing", request.timeout) as (graph, control):
            report = run_batch(graph, request, out, control, scheduler)
    except KeyboardInterrupt as interruption:
        interruption.add_note("the finished parts are kept. Run the same command again to go on.")
        raise
    warn(report.warnings)
    if report.resumed:
        print(f"Resumed with {report.resumed:,} of {report.total:,} {report.unit} done.")
    print(f"Wrote {report.rows:,} row{'s' * (report.rows != 1)} to {out} ({report.bytes:,} bytes).")
