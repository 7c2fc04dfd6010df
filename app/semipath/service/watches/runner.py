"""Keeps the stored watches current, on a few threads whatever their number.

One thread waits for commits. Two lanes take the watches in turn: one those that are quick, and one those that are slow,
so that a slow watch holds up no quick one. Both rest as long as they have worked, which leaves room for requests.

Each replica keeps every watch current. The first to find a change stores it, and the others find it stored.
"""

import codecs
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cached_property
from math import inf
from typing import Any, get_args

from semipath.control import Control
from semipath.errors import DatabaseUnavailable, OutOfTime, SemipathError, SetupError
from semipath.graph.source import CommitPoint, Graph, source_of
from semipath.language.fields import parse_request
from semipath.query.request import ProvenanceRequest
from semipath.service.jobs.folder import identity_of
from semipath.service.monitoring import log, request_id
from semipath.service.problems import problem_of
from semipath.service.settings import ServiceSettings
from semipath.service.watches.folder import StoredWatch, WatchFolder, WatchNotFound
from semipath.watches.api import IDLE_SECONDS, PATIENCE_SECONDS, RECHECK_SECONDS, WAIT_SECONDS
from semipath.watches.watch import Watch, Way

_SLOW_SECONDS = 0.1
# Short bursts need no rest, so a lone commit is followed at once.
_BURST_SECONDS = 0.5
# Beside a busy writer, looking up commits that change no row takes at most this share of the time.
_IDLE_SHARE = 0.05
_SCAN_SECONDS = 1.0

Problem = dict[str, Any]


class RunningWatch:
    """A stored watch in this process. Its last turn was for the moment `seen`, and may have ended in `trouble`.

    It may not ask its question again before `update_at`. Each of `waiters` is called after each turn, on its thread.
    """

    def __init__(self, stored: StoredWatch, graph: Graph, settings: ServiceSettings) -> None:
        self.stored, self.about = stored, stored.read()
        request = parse_request(ProvenanceRequest, self.about["request"])
        self.watch = Watch(graph, request, settings.limits, stored.journal)
        self.timeout = min(request.timeout or settings.default_timeout, settings.limits.timeout_seconds)
        self.seen: CommitPoint | None = None
        self.trouble: dict[str, Any] = {}
        self.waiters: set[Callable[[], None]] = set()
        self.control: Control | None = None
        self.told_version = 0
        self.update_at = self.turned_at = -inf
        self.is_slow, self.is_deleted = True, False
        # A look-up will not do; the written property must be compared in full; a turn has long been writing.
        self.must_update = self.must_mend = self.is_late = False

    def has_seen(self, moment: CommitPoint) -> bool:
        return self.seen is not None and self.seen.covers(moment) and not self.must_mend

    def tell(self) -> None:
        self.told_version = self.watch.history.version
        for waiter in [*self.waiters]:
            waiter()


class _Allowance:
    """Lets work take `share` of the time, beyond a first burst."""

    def __init__(self, share: float) -> None:
        self._share, self._paid_at = share, -inf

    def spend(self, seconds: float) -> None:
        self._paid_at = max(self._paid_at, time.monotonic() - seconds) + seconds / self._share

    @property
    def free_at(self) -> float:
        return self._paid_at - _BURST_SECONDS


class _Lane:
    """Its watches take turns on one thread. A spare thread goes on while one turn lasts longer than `patience`."""

    def __init__(self, is_slow: bool, patience: float) -> None:
        self.is_slow, self.patience = is_slow, patience
        self.allowance = _Allowance(0.5)
        self.turn_began = inf


class WatchRunner:
    def __init__(self, graph: Graph, settings: ServiceSettings) -> None:
        self._graph, self._source, self._settings = graph, source_of(graph), settings
        self._running: dict[str, RunningWatch] = {}
        self._latest: CommitPoint | None = None
        self._outage: Problem | None = None
        self._ways: Counter[str] = Counter(dict.fromkeys(get_args(Way), 0))
        self._changes = 0
        self._changed = threading.Condition()
        self._stopping = threading.Event()
        lanes = [
            threading.Thread(target=work, args=[lane], name="semipath-watches", daemon=True)
            for lane in (_Lane(False, _SLOW_SECONDS), _Lane(True, 10 * _SCAN_SECONDS))
            for work in (self._take_turns, self._stand_in)
        ]
        self._threads = [threading.Thread(target=self._follow, name="semipath-commits", daemon=True), *lanes]

    @cached_property
    def _folder(self) -> WatchFolder:
        path = self._settings.jobs_dir / f"graph-{identity_of(self._graph)}" / "watches"
        return WatchFolder(path, self._settings.limits)

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        self._stopping.set()
        with self._changed:
            self._changed.notify_all()
            for running in self._running.values():
                if running.control is not None:
                    running.control.cancel()
        # The thread that waits for commits holds nothing, and ends when Neo4j answers.
        for thread in self._threads[1:]:
            thread.join()

    def create(self, request: ProvenanceRequest, request_json: bytes, control: Control) -> RunningWatch:
        """A watch whose first answer fails is not kept."""
        Watch(self._graph, request, self._settings.limits)
        moment = self._source.moment(control)
        stored = self._folder.add(request_json.removeprefix(codecs.BOM_UTF8))
        running = self._adopt(stored, control)
        try:
            self._turn(running, moment, control)
            running.watch.survey(control)
        except Exception:
            with Control(PATIENCE_SECONDS) as ending, stored.held(Control()):
                with suppress(SemipathError):
                    running.watch.remove_written(ending)
                stored.delete()
            self._drop(running)
            raise
        finally:
            self._end_turn(running)
        with self._changed:
            self._changed.notify_all()
        return running

    def delete(self, watch_id: str, control: Control) -> None:
        running = self.find(watch_id)
        if turn := running.control:
            turn.cancel()
        with running.stored.held(control):
            # If this fails, the watch lives on, and mends its property.
            running.must_mend = True
            running.watch.remove_written(control)
            running.stored.delete()
        self._drop(running)
        if running.watch.request.write is not None:
            self.mend(running.watch.request.write.property)

    def mend(self, name: str) -> None:
        """The watches that write this property compare all of it with their rows."""
        with self._changed:
            for running in self._running.values():
                if (write := running.watch.request.write) and write.property == name:
                    running.must_mend = True
            self._changed.notify_all()

    def find(self, watch_id: str) -> RunningWatch:
        """With the versions that a replica has added, once it has had its next turn."""
        self._source.check_account(Control(PATIENCE_SECONDS))
        running = self._running.get(watch_id) or self._adopt(self._folder.get(watch_id))
        if not running.stored.exists:
            self._drop(running)
            raise WatchNotFound
        with self._changed:
            if running.control is None and running.stored.journal.has_news:
                running.seen = None
                self._changed.notify_all()
        return running

    def find_all(self) -> list[RunningWatch]:
        """Oldest first."""
        ids = self._folder.ids()
        for watch_id in ids ^ self._running.keys():
            with suppress(SemipathError):
                self.find(watch_id)
        return sorted([*self._running.values()], key=lambda running: running.about["created_at"])

    def present(self, after: CommitPoint | None = None) -> CommitPoint | None:
        """Asks how far the commits have come, and sets the watches to follow. None while Neo4j does not answer."""
        moment, outage = None, None
        try:
            moment = self._source.moment(Control(PATIENCE_SECONDS), after, WAIT_SECONDS if after else 0)
        except OutOfTime:
            outage = problem_of(DatabaseUnavailable(f"Neo4j has not answered for {PATIENCE_SECONDS:g} s."))
        except SemipathError as error:
            outage = problem_of(error)
        with self._changed:
            is_news = (outage is None) != (self._outage is None)
            self._outage = outage and (self._outage or outage)
            if moment and (self._latest is None or moment.covers(self._latest)):
                self._latest = moment
                self._changed.notify_all()
        for running in [*self._running.values()] if is_news else ():
            running.tell()
        return moment

    def trouble_of(self, running: RunningWatch) -> dict[str, Any]:
        """The `state` and the `error`, if there is an error."""
        return {"state": "behind", "error": outage} if (outage := self._outage) else running.trouble

    def state_of(self, running: RunningWatch, moment: CommitPoint | None) -> dict[str, Any]:
        is_current = moment is not None and running.has_seen(moment)
        return self.trouble_of(running) or {"state": "current" if is_current else "behind"}

    def describe(self, running: RunningWatch, moment: CommitPoint | None) -> dict[str, Any]:
        """All but its rows. `moment` is the present one."""
        known, as_of = running.watch.moment, None
        if known is not None:
            asked_at = moment.asked_at if moment and known.covers(moment) else known.asked_at
            then = datetime.now(UTC) - timedelta(seconds=time.monotonic() - asked_at)
            as_of = then.isoformat(timespec="milliseconds")[:-6] + "Z"
        state, version = self.state_of(running, moment), running.watch.history.version
        return {"id": running.stored.id, **running.about, **state, "version": version, "as_of": as_of}

    def readings(self) -> dict[str, int]:
        every = [*self._running.values()]
        states = Counter(self.state_of(running, self._latest)["state"] for running in every)
        return {
            **{f"watches_{state}": states[state] for state in ("current", "behind", "failed")},
            "watch_rows": sum(len(running.watch.history.rows) for running in every),
            **{f"watch_{way}": count for way, count in self._ways.items()},
        }

    def _adopt(self, stored: StoredWatch, control: Control | None = None) -> RunningWatch:
        """With a `control`, the caller takes its first turn."""
        running = RunningWatch(stored, self._graph, self._settings)
        running.watch.history.read_journal()
        running.control = control
        with self._changed:
            self._changed.notify_all()
            if control is not None:
                self._running[stored.id] = running
            return self._running.setdefault(stored.id, running)

    def _drop(self, running: RunningWatch) -> None:
        with self._changed:
            self._running.pop(running.stored.id, None)
        running.is_deleted = True
        running.tell()

    def _follow(self) -> None:
        moment, scanned_at, allowance = None, -inf, _Allowance(_IDLE_SHARE)
        while not self._stopping.is_set():
            known, changes = moment, self._changes
            try:
                if time.monotonic() - scanned_at > _SCAN_SECONDS:
                    scanned_at = time.monotonic()
                    self._tell_late(self.find_all())
                moment = self.present(known) if self._running else None
            except Exception:  # No one waits for this thread, so it must outlive any fault.
                log.exception("The watches cannot be followed.")
                moment = None
            with self._changed:
                if moment is None:
                    self._changed.wait(_SCAN_SECONDS)
                elif known is not None and not known.covers(moment):
                    began = time.monotonic()
                    self._changed.wait_for(self._are_quick_ones_done, _SLOW_SECONDS)
                    if self._changes == changes:
                        # However long that took, the next commit is heard of within a second.
                        spent = max(time.monotonic() - began, _IDLE_SHARE * IDLE_SECONDS)
                        allowance.spend(min(spent, _IDLE_SHARE * WAIT_SECONDS))
            self._stopping.wait(max(0.0, allowance.free_at - time.monotonic()))

    def _tell_late(self, every: list[RunningWatch]) -> None:
        """Listeners hear of a version once its property is written, unless that takes long."""
        for running in every:
            if running.control and running.told_version < running.watch.history.version:
                if running.is_late:
                    running.tell()
                running.is_late = True

    def _are_quick_ones_done(self) -> bool:
        latest = self._latest
        return latest is None or all(one.is_slow or one.has_seen(latest) for one in self._running.values())

    def _take_turns(self, lane: _Lane) -> None:
        while not self._stopping.is_set():
            with self._changed:
                due, first = self._due_in(lane)
                if (pause := max(first, lane.allowance.free_at) - (now := time.monotonic())) > 0:
                    self._changed.wait(min(pause, _SCAN_SECONDS))
                    continue
            for running in due:
                lane.turn_began = time.monotonic()
                self._try_turn(running)
            lane.turn_began = inf
            lane.allowance.spend(time.monotonic() - now)
            with self._changed:
                self._changed.notify_all()

    def _stand_in(self, lane: _Lane) -> None:
        while not self._stopping.wait(lane.patience if self._running else _SCAN_SECONDS):
            if time.monotonic() > lane.turn_began + lane.patience:
                for running in self._due_in(lane)[0]:
                    self._try_turn(running)

    def _due_in(self, lane: _Lane) -> tuple[list[RunningWatch], float]:
        """The watches whose turn it is, and the time of the first turn."""
        dues = {one: self._due(one) for one in [*self._running.values()] if one.is_slow == lane.is_slow}
        now = time.monotonic()
        return [one for one, due in dues.items() if due <= now], min(dues.values(), default=inf)

    def _due(self, running: RunningWatch) -> float:
        if running.control or self._outage or self._latest is None:
            return inf
        due = running.turned_at + RECHECK_SECONDS if running.has_seen(self._latest) else -inf
        return max(due, running.update_at) if running.must_update else due

    def _try_turn(self, running: RunningWatch) -> None:
        with self._changed:
            if (moment := self._latest) is None or running.control or self._stopping.is_set():
                return
            running.control = control = Control(running.timeout, self._settings.limits)
        request_id.set(running.stored.id)
        try:
            with control:
                self._turn(running, moment, control)
                running.tell()
                running.watch.survey(control)
        except WatchNotFound:
            self._drop(running)
        except Exception as error:
            if not control.stop[0] or control.remaining() == 0:
                self._fail(running, moment, error)
        finally:
            self._end_turn(running)

    def _turn(self, running: RunningWatch, moment: CommitPoint, control: Control) -> None:
        watch, began, version = running.watch, time.monotonic(), running.watch.history.version
        is_sure = running.seen is not None and not (running.must_update or running.must_mend)
        way: Way = "lookups"
        if not (is_sure and watch.passes(moment, control)):
            running.must_update = True
            if began < running.update_at:
                return
            running.update_at = -inf if moment.epoch else began + self._settings.watch_interval
            try:
                with running.stored.held(control):
                    if running.must_mend:
                        running.must_mend = False
                        watch.forget()
                    way = watch.update(moment, control)
            finally:
                if way != "spreads":
                    running.is_slow = time.monotonic() - began > _SLOW_SECONDS
        running.seen, running.trouble, running.must_update = moment, {}, False
        self._ways[way] += 1
        self._changes += watch.history.version != version

    def _fail(self, running: RunningWatch, moment: CommitPoint, error: Exception) -> None:
        """A fault of the data waits for the next commit. One of Neo4j or of the disk is tried again soon."""
        problem, may_pass = problem_of(error), isinstance(error, DatabaseUnavailable | SetupError)
        if problem["status"] == 500:
            log.exception("A watch failed.")
        elif not running.trouble:
            log.info("The watch has the error %s.", problem["code"])
        running.trouble = {"state": "behind" if may_pass else "failed", "error": problem}
        running.seen, running.must_update = None if may_pass else moment, True
        running.update_at = max(
            running.update_at, time.monotonic() + (WAIT_SECONDS if may_pass else IDLE_SECONDS)
        )

    def _end_turn(self, running: RunningWatch) -> None:
        running.control, running.turned_at, running.is_late = None, time.monotonic(), False
        running.tell()
