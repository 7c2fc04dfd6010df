"""Plain text for a terminal or a pipe. Answers go to standard output; warnings and progress to standard error."""

import re
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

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


_TICK_SECONDS = 0.1
FIRST_BAR_SECONDS = 0.5
FIRST_LINE_SECONDS = 2.0
_NEXT_LINE_SECONDS = 10.0


class _Step(NamedTuple):
    task: str
    done: int
    total: int | None

    @property
    def title(self) -> str:
        return harmless(self.task[:1].upper() + self.task[1:])

    @property
    def amount(self) -> str:
        return f"{100 * self.done // self.total}% ({self.done:,} of {self.total:,})" if self.total else ""


class Meter:
    """A `Progress` that any thread may call as often as it likes: another thread does the drawing."""

    def __init__(self, task: str) -> None:
        self._idle = self._step = _Step(task, 0, None)
        self._ended = threading.Event()
        self._thread = threading.Thread(
            target=self._draw if sys.stderr.isatty() else self._write, daemon=True
        )

    def __call__(self, task: str, done: int, total: int | None) -> None:
        self._step = self._idle if done == total else _Step(task, done, total)

    @contextmanager
    def shown(self) -> Iterator[None]:
        self._thread.start()
        try:
            yield
        finally:
            self.end()

    def end(self) -> None:
        self._ended.set()
        self._thread.join()

    def _write(self) -> None:
        task, due, written = None, 0.0, set()
        while not self._ended.wait(_TICK_SECONDS):
            step, now = self._step, time.monotonic()
            if step.task != task:
                task, due = step.task, now + FIRST_LINE_SECONDS
            if now >= due and step not in written:
                written.add(step)
                print(f"{step.title}... {step.amount}".rstrip(), file=sys.stderr, flush=True)
                due = now + _NEXT_LINE_SECONDS

    def _draw(self) -> None:
        if self._ended.wait(FIRST_BAR_SECONDS):
            return
        from rich import progress
        from rich.console import Console

        columns = (
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TextColumn("{task.fields[amount]}"),
            progress.TimeElapsedColumn(),
        )
        display = progress.Progress(
            *columns, console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False
        )
        with display:
            while not self._ended.is_set():
                step = self._step
                bar = display.add_task(step.title, total=step.total, amount=step.amount)
                while not self._ended.wait(_TICK_SECONDS) and (now := self._step).task == step.task:
                    display.update(bar, completed=now.done, total=now.total, amount=now.amount, refresh=True)
                display.remove_task(bar)
