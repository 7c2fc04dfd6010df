"""Prints the benchmark's tables: `python -m tests.benchmarks [GROUP ...] [--chart FILE]`."""

import argparse
import os
from importlib import import_module
from pathlib import Path

from tests.benchmarks.report import HEADER, draw_chart, table_row

GROUPS = (
    "searches",
    "near_pairs",
    "index",
    "guided",
    "declined",
    "hubs",
    "modes",
    "per",
    "cuts",
    "served",
    "client",
    "payments_served",
    "finbench",
    "rings",
    "busy",
    "store",
    "watches",
    "datalog",
    "probability",
    "reading",
    "first_answer",
    "published",
)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"of {', '.join(GROUPS)}; all by default")
    parser.add_argument("--chart", type=Path, help="also draw the ratios to this file")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(GROUPS):
        parser.error(f"there is no group {unknown.pop()}")
    if not os.environ.get("SEMIPATH_DATA"):
        parser.error("set SEMIPATH_DATA to the folder of real networks")
    # As in a service that has warmed up.
    os.environ["SEMIPATH_COMPILE"] = "always"
    rows = []
    for group in arguments.groups or GROUPS:
        print(f"\n{group}\n\n{HEADER}")
        for row in import_module(f"tests.benchmarks.{group}").rows(
            Path(os.environ["SEMIPATH_DATA"]).resolve()
        ):
            print(table_row(row), flush=True)
            rows.append(row)
    if arguments.chart:
        draw_chart(rows, arguments.chart)


if __name__ == "__main__":
    main()
