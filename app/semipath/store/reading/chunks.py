"""Reads scans in chunks that fit the server's memory, and cuts again a chunk that turns out not to."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, inf
from typing import Any

from semipath.store import waiting
from semipath.store.database import Reader
from semipath.store.failures import Refusal
from semipath.store.reading.columns import EdgeColumns, NodeColumns
from semipath.store.reading.table import Table

# While we decode one chunk, the server collects the next ones.
_IN_FLIGHT = 3
# How many rows a scan passes in the time that it takes to look one up by id.
_SEEK_COST = 6


@dataclass(frozen=True)
class Scan:
    """About `count` elements: those bound to `variable` that fit `pattern` and `condition`."""

    pattern: str
    variable: str
    condition: str
    columns: NodeColumns | EdgeColumns
    count: int
    parameters: dict[str, Any]

    @property
    def match(self) -> str:
        return f"MATCH {self.pattern} WHERE {self.condition}"

    @property
    def number(self) -> str:
        return f"id({self.variable})"


@dataclass(frozen=True)
class _Chunk:
    """The elements with the `ids`, looked up; or else those whose id leaves `rest` when divided by `of`.

    The id decides a row's chunk: with SKIP, a concurrent deletion could shift a row out of sight.
    """

    scan: Scan
    of: int = 1
    rest: int = 0
    ids: range | None = None

    @property
    def rows(self) -> float:
        return self.scan.count / self.of if self.ids is None else len(self.ids)

    @property
    def values(self) -> float:
        return self.rows * self.scan.columns.width

    @property
    def is_divisible(self) -> bool:
        return self.rows > 1

    def cut(self, most_values: float, reader: Reader) -> list["_Chunk"]:
        scan = self.scan
        if self.ids is not None:
            rows = max(1, int(most_values // scan.columns.width))
            return [_Chunk(scan, ids=ids) for ids in (self.ids[:rows], self.ids[rows:]) if ids]
        parts = ceil(self.values / most_values)
        if self.of * parts > _SEEK_COST:
            bounds = f"{scan.match} RETURN min({scan.number}), max({scan.number})"
            least, most = reader.row(bounds, **scan.parameters)
            if least is not None and (most - least) * _SEEK_COST < self.of * parts * scan.count:
                return [_Chunk(scan, ids=range(least + (self.rest - least) % self.of, most + 1, self.of))]
        return [_Chunk(scan, self.of * parts, self.rest + self.of * part) for part in range(parts)]

    def read(self, reader: Reader) -> Table:
        scan = self.scan
        match, numbers = self._match()
        parameters = scan.columns.parameters | scan.parameters | numbers
        with reader.database.pace.turn(self.values, reader.control):
            rows = reader.read_here(f"{match} RETURN {scan.columns.cypher}", parameters)
        reader.control.check()
        return scan.columns.table(rows[0][0])

    def _match(self) -> tuple[str, dict[str, int]]:
        match, number, ids = self.scan.match, self.scan.number, self.ids
        if ids is not None:
            # It counts places, since a range of the ids themselves could step past the largest integer.
            seek = f"UNWIND range(0, $count - 1) AS place {match} AND {number} = $first + place * $step"
            return seek, {"first": ids.start, "count": len(ids), "step": ids.step}
        if self.of == 1:
            return match, {}
        return f"{match} AND {number} % $of = $rest", {"of": self.of, "rest": self.rest}


def read_in_chunks(reader: Reader, scans: Sequence[Scan]) -> Iterator[tuple[Scan, Table]]:
    """At least one table for each scan, in any order."""
    pace = reader.database.pace
    left = deque(map(_Chunk, scans))
    started: deque[tuple[_Chunk, Reader, Future[Table]]] = deque()
    in_flight = _IN_FLIGHT
    while left or started:
        reader.control.check()
        if not started:
            in_flight = _IN_FLIGHT
        if left and len(started) < in_flight:
            chunk, most_values = left.popleft(), pace.chunk_values
            if chunk.values > most_values and chunk.is_divisible:
                left.extendleft(reversed(chunk.cut(most_values, reader)))
            else:
                # Waiting is the last resort, once we ask for as little as we can.
                asker = replace(
                    reader, waits_for_transaction=pace.is_slow, waits_for_memory=not chunk.is_divisible
                )
                started.append((chunk, asker, waiting.start(partial(chunk.read, asker))))
            continue
        chunk, asker, future = started.popleft()
        try:
            table = waiting.outcome(future, reader.control)
        except Refusal as refusal:
            if not refusal.is_strain or asker.waits_for(refusal):
                raise
            pace.slow_down(chunk.values if refusal.lacks_memory else inf)
            # Our other chunks may be what the server is full of, so they end first.
            in_flight = 0
            left.appendleft(chunk)
        else:
            yield chunk.scan, table
