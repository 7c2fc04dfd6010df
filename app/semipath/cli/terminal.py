"""Plain text for a terminal or a pipe. Answers go to standard output, and all else to standard error."""

import re
import sys
from collections.abc import Iterable, Sequence

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_WIDEST_PADDING = 60


def harmless(text: str) -> str:
    """A name from a graph must not move the cursor or start a line."""
    return _CONTROLS.sub(lambda match: repr(match[0])[1:-1], text)


def complain(kind: str, message: str) -> None:
    print(f"{kind}: " + "\n".join(map(harmless, message.split("\n"))), file=sys.stderr, flush=True)


def warn(messages: Iterable[object]) -> None:
    for message in messages:
        complain("Warning", str(message))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Aligned, and never cut short: a digit that is left out makes another number."""
    from rich.cells import cell_len

    from semipath.control import paced

    lines = [[harmless(cell) for cell in row] for row in paced((header, *rows))]
    widths = [min(max(map(cell_len, paced(column))), _WIDEST_PADDING) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in paced(lines):
        padded = (cell + " " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True))
        print("  ".join(padded).rstrip())


def print_facts(facts: dict[str, str]) -> None:
    width = max(map(len, facts))
    for name, text in facts.items():
        print(f"  {name:{width}}  {text}", flush=True)
