"""`semipath load`"""

from pathlib import Path
from typing import Annotated

import typer

from semipath.cli.graphs import DatabaseFlags, Reading
from semipath.cli.terminal import harmless, print_table, warn


def load(
    file: Annotated[
        Path, typer.Argument(help="An edge list, an export from Neo4j, a GTFS feed, an OSM extract and more.")
    ],
    reading: Reading,
    neo4j: DatabaseFlags,
) -> None:
    """Check a file, then add what it holds to Neo4j. A second run adds nothing twice."""
    from semipath.cli.working import working
    from semipath.store.loading.loader import load_file

    try:
        with neo4j.connected() as graph, working("Loading") as control:
            report = load_file(graph, reading.read(file, control), control)
    except KeyboardInterrupt as interruption:
        interruption.add_note("a part of the file may be loaded. Run the same command again to add the rest.")
        raise
    warn(report.warnings)
    if report.types:
        print_table(("Type", "Relationships"), [(name, f"{count:,}") for name, count in report.types.items()])
        print()
    print(harmless(str(report)))
