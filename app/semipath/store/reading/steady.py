"""One committed state from a server that has no log and is being written to, without taking a lock.

A pull sees each commit that lands meanwhile in part. But what reads the same in several pulls held still,
and the few elements that did not can be read by one quick query in a gap between two commits.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import neo4j
import numpy as np

from semipath.arrays import Offsets
from semipath.store import waiting
from semipath.store.clock import Clock, Mark, bookmark_of, commits_between
from semipath.store.database import Reader
from semipath.store.failures import Refusal
from semipath.store.reading.columns import EdgeColumns, NodeColumns
from semipath.store.reading.extract import Extract
from semipath.store.reading.shape import Shape

# A value that flips and flips back can read the same twice by chance, so quick pulls are repeated more.
_LEAST_AGREEING, _MOST_AGREEING, _AGREEING_SECONDS = 3, 6, 0.25
PATIENCE_SECONDS = 2.0
_LEAST_SETBACKS = 3
_GAP_SECONDS = 0.4
_MOST_RESTLESS = 20_000

_REREAD = """
CALL () {{ MATCH (n) WHERE id(n) IN $nodes RETURN {nodes} AS nodes }}
CALL () {{ MATCH (a)-[r]->(b) WHERE id(r) IN $edges AND type(r) IN $types RETURN {edges} AS edges }}
RETURN nodes, edges
"""


def _no_ids() -> Offsets:
    return np.empty(0, np.int64)


@dataclass(frozen=True)
class Restless:
    """The ids of elements that were seen to change."""

    nodes: Offsets = field(default_factory=_no_ids)
    edges: Offsets = field(default_factory=_no_ids)

    @classmethod
    def between(cls, first: Extract, second: Extract) -> "Restless":
        """A node that comes or goes counts only through its relationships, as no walk passes it otherwise."""
        edges = np.union1d(first.edges.changed_ids(second.edges), first.edges.unshared_ids(second.edges))
        return cls(first.nodes.changed_ids(second.nodes), edges)

    def __len__(self) -> int:
        return len(self.nodes) + len(self.edges)

    def __or__(self, other: "Restless") -> "Restless":
        return Restless(np.union1d(self.nodes, other.nodes), np.union1d(self.edges, other.edges))


@dataclass(frozen=True)
class Settled:
    """It holds every commit up to `mark`. Unless `exact`, it may hold a part of later ones."""

    extract: Extract
    mark: Mark
    restless: Restless
    exact: bool = True


@dataclass(frozen=True)
class Settler:
    reader: Reader
    clock: Clock
    shape: Shape
    pull: Callable[[Mark], Extract]

    def settle(self, first: Settled, known: Extract | None) -> Settled:
        """From a pull that a commit may have torn. `known` is an earlier committed state, if any."""
        latest, restless = first, first.restless
        if known is not None and known.type_names == first.extract.type_names:
            changed = Restless.between(known, first.extract)
            if not changed and first.extract.is_whole():
                return first
            restless = restless | changed if len(restless | changed) <= _MOST_RESTLESS else Restless()
        began, agreeing, setbacks = time.monotonic(), 1, 0
        since = began
        while not self._gives_up(time.monotonic() - began, setbacks):
            if agreeing == 1:
                since, patch = time.monotonic(), self._read_in_gap(latest.extract, restless)
            mark = self.clock.read(self.reader.control)
            previous, latest = latest, Settled(self.pull(mark), mark, restless)
            if self.clock.read(self.reader.control).generation == mark.generation:
                return latest
            now_restless = restless | Restless.between(previous.extract, latest.extract)
            is_comparable = previous.extract.type_names == latest.extract.type_names
            state = None
            if patch is not None and is_comparable and len(now_restless) == len(restless):
                state = _patched(latest.extract, restless, patch)
            if state is None:
                restless, agreeing, setbacks = now_restless, 1, setbacks + 1
                continue
            agreeing += 1
            if _suffices(agreeing, time.monotonic() - since):
                return Settled(state, first.mark, restless)
        return Settled(latest.extract.without_loose_edges(), latest.mark, restless, exact=False)

    def _gives_up(self, spent: float, setbacks: int) -> bool:
        remaining = self.reader.control.remaining()
        is_late = remaining is not None and remaining < spent
        return is_late or (setbacks >= _LEAST_SETBACKS and spent > PATIENCE_SECONDS)

    def _read_in_gap(self, extract: Extract, restless: Restless) -> Extract | None:
        """The restless elements as one commit left them, or None if writers leave no gap."""
        if len(restless) > _MOST_RESTLESS:
            return None
        nodes, edges = NodeColumns(self.shape), EdgeColumns(self.shape, extract.type_names)
        if not restless:
            return replace(extract, nodes=extract.nodes.take(_no_ids()), edges=edges.empty())
        ids = {
            "nodes": restless.nodes.tolist(),
            "edges": restless.edges.tolist(),
            "types": extract.type_names,
        }
        query = _REREAD.format(nodes=nodes.cypher, edges=edges.cypher)
        parameters = nodes.parameters | edges.parameters | ids
        row = waiting.outcome(
            waiting.start(lambda: self._until_undisturbed(query, parameters)), self.reader.control
        )
        if row is None:
            return None
        return replace(extract, nodes=nodes.table(row["nodes"]), edges=edges.table(row["edges"]))

    def _until_undisturbed(self, query: str, parameters: dict[str, object]) -> neo4j.Record | None:
        """Each run waits for the bookmark of the one before. If it ends on the same, no one committed."""
        database, end, before = self.reader.database, time.monotonic() + _GAP_SECONDS, None
        try:
            with database.explaining(), database.session() as session:
                while time.monotonic() < end:
                    row = session.run(self.reader.query(query), parameters).single()
                    if commits_between(before, bookmark_of(session)) == 0:
                        return row
                    before = bookmark_of(session)
        except Refusal as refusal:
            if not (refusal.is_strain or refusal.status.endswith("EntityNotFound")):
                raise
        return None


def _suffices(agreeing: int, seconds: float) -> bool:
    return agreeing >= _MOST_AGREEING or (agreeing >= _LEAST_AGREEING and seconds > _AGREEING_SECONDS)


def _patched(extract: Extract, restless: Restless, patch: Extract) -> Extract | None:
    nodes = extract.nodes.replacing(restless.nodes, patch.nodes)
    state = replace(extract, nodes=nodes, edges=extract.edges.replacing(restless.edges, patch.edges))
    return state if state.is_whole() and state.has_element_ids() else None
