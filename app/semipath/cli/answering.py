"""The frame around a question: one time-out covers opening the graph, the work, and making the answer's text."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from tempfile import SpooledTemporaryFile
from typing import Any

from semipath.cli.graphs import GraphFlags
from semipath.cli.working import working
from semipath.control import Control

_MOST_HELD_IN_MEMORY = 1 << 28


@contextmanager
def answering(place: GraphFlags | None, task: str, timeout: float | None) -> Iterator[tuple[Any, Control]]:
    """Gives the graph, if there is a `place`. What is printed appears whole at the end, or not at all.

    So a pager may take its time over the answer, and so may the memos, which are written as the graph closes.
    """
    if place is None or not place.neo4j.is_service:
        from semipath.compiling import note_single_question

        note_single_question()
    with ExitStack() as closing, _output_held(), working(task, timeout) as control:
        graph = None if place is None else closing.enter_context(place.opened(control))
        control.progress(task, 0, None)
        yield graph, control


@contextmanager
def _output_held() -> Iterator[None]:
    with SpooledTemporaryFile(
        _MOST_HELD_IN_MEMORY, "w+", encoding="utf-8", errors="surrogatepass", newline=""
    ) as held:
        with redirect_stdout(held):
            yield
        held.seek(0)
        shutil.copyfileobj(held, sys.stdout)
