"""Brings one snapshot up to date in the cheapest way that is sure."""

from dataclasses import dataclass, field, replace

from semipath.control import Control
from semipath.graph.snapshot import Snapshot
from semipath.store.clock import Clock, Mark
from semipath.store.database import Counters, Database, Reader
from semipath.store.reading.changes import Position, follow, log_position
from semipath.store.reading.extract import Extract
from semipath.store.reading.merging import without_overlay
from semipath.store.reading.outline import Outline
from semipath.store.reading.pull import pull, pull_columns
from semipath.store.reading.shape import Shape
from semipath.store.reading.steady import Restless, Settled, Settler

MIXED_STATE = (
    "Writers changed the graph without a pause while it was read. The answer reflects every commit before "
    "the request, and may reflect a part of later ones. The Semipath plugin for Neo4j rules that out."
)


@dataclass(frozen=True)
class Held:
    """A snapshot that has every commit up to the clock's `generation`, and up to the log's `position`."""

    snapshot: Snapshot
    shape: Shape
    outline: Outline
    generation: int
    position: Position | None = None
    restless: Restless = field(default_factory=Restless)

    @property
    def extract(self) -> Extract:
        return Extract.of(without_overlay(self.snapshot), self.outline)


@dataclass(frozen=True)
class Refresh:
    """The work of one asker, from what is `held`, if anything, to a current snapshot of `shape`."""

    database: Database
    clock: Clock
    counters: Counters
    control: Control
    shape: Shape
    held: Held | None

    def run(self) -> Held:
        updated = self._update(self.held) if self.held else None
        return updated or self._pull_afresh()

    def follow(self, held: Held) -> Held | None:
        """With every commit before this call, from the log alone; None if that cannot give them."""
        mark = self.clock.last
        followed = held.position and follow(
            self._reader(mark), held.snapshot, held.outline, held.shape, held.position
        )
        if not followed:
            return None
        self.counters.add("applied_changes", followed.applied)
        return Held(
            followed.snapshot, held.shape, followed.outline, mark.generation, followed.position, held.restless
        )

    def _update(self, held: Held) -> Held | None:
        mark, missing = self.clock.last, self.shape.beyond(held.shape)
        is_current = held.generation == mark.generation
        if not (is_current or held.position) or held.shape.every_node != self.shape.every_node:
            return None
        if missing.width:
            self.counters.add("column_pulls")
            previous = without_overlay(held.snapshot)
            extract = pull_columns(self._reader(mark), held.extract.narrowed(self.shape), missing)
            self.control.relationships_read += len(extract.edges.ids) if missing.edge_properties else 0
            held = self._hold(extract, mark, held.position, previous)
        return held if is_current and self._is_undisturbed(mark) else self.follow(held)

    def _pull_afresh(self) -> Held:
        mark = self.clock.read(self.control)
        position = log_position(self._reader(mark))
        extract = self._pull(mark)
        if self._is_undisturbed(mark):
            return self._hold(extract, mark, position)
        # A relationship that lacks an end was created or deleted meanwhile, so the log has it.
        followed = position and self.follow(self._hold(extract.without_loose_edges(), mark, position))
        return followed or self._settle(extract, mark)

    def _settle(self, extract: Extract, mark: Mark) -> Held:
        held = self.held
        is_known = held and not held.snapshot.warnings and held.shape == self.shape
        first = Settled(extract, mark, held.restless if held else Restless())
        settler = Settler(self._reader(mark), self.clock, self.shape, self._pull)
        settled = settler.settle(first, held.extract if held and is_known else None)
        result = replace(self._hold(settled.extract, settled.mark, None), restless=settled.restless)
        if settled.exact:
            return result
        return replace(result, snapshot=replace(result.snapshot, warnings=(MIXED_STATE,)))

    def _pull(self, mark: Mark) -> Extract:
        self.counters.add("pulls")
        extract = pull(self._reader(mark), self.shape)
        self.control.relationships_read += len(extract.edges.ids)
        return extract

    def _hold(
        self, extract: Extract, mark: Mark, position: Position | None, previous: Snapshot | None = None
    ) -> Held:
        self.control.check()
        held = self.held
        snapshot = extract.snapshot(self.database.settings.key, previous or (held.snapshot if held else None))
        restless = held.restless if held else Restless()
        return Held(snapshot, self.shape, extract.outline, mark.generation, position, restless)

    def _is_undisturbed(self, mark: Mark) -> bool:
        return self.clock.read(self.control).generation == mark.generation

    def _reader(self, mark: Mark) -> Reader:
        return Reader(self.database, self.control, mark.bookmark)
