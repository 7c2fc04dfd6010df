"""Which property is the key of each label's nodes, for those that lack the key property."""

import time
from dataclasses import replace
from math import inf

from semipath.control import Control
from semipath.graph.derived import Kind
from semipath.graph.snapshot import LabelKey, Snapshot
from semipath.store.clock import Mark, Stamp
from semipath.store.database import Database, Reader
from semipath.store.failures import Refusal

# The plugin's stamp does not move when a constraint is created or dropped.
_STAMP_SECONDS = 1.0
_KEYED = Kind[Snapshot]("a snapshot with keys for labels")

_CONSTRAINTS = """
SHOW CONSTRAINTS YIELD type, entityType, labelsOrTypes, properties
WHERE entityType = 'NODE' AND size(properties) = 1 AND (type ENDS WITH 'KEY' OR type ENDS WITH 'UNIQUENESS')
RETURN labelsOrTypes[0] AS label, properties[0] AS name
ORDER BY type ENDS WITH 'KEY' DESC, toLower(name) ENDS WITH 'id' DESC, label, name
"""


def read_label_keys(reader: Reader) -> tuple[LabelKey, ...]:
    """Those of the settings, then key constraints, then uniqueness constraints: an order that a restore keeps."""
    settings = reader.database.settings
    try:
        constrained = [LabelKey(*row) for row in reader.rows(_CONSTRAINTS)]
    except Refusal as refusal:
        if not refusal.lacks_rights:
            raise
        constrained = []
    keys = dict.fromkeys([*settings.label_keys, *constrained])
    return tuple(key for key in keys if key.name != settings.key)


class LabelKeys:
    """A database whose nodes all have the key property is never asked, and pulls no column for them."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._read: tuple[object, float, tuple[LabelKey, ...]] = (None, -inf, ())

    @property
    def latest(self) -> tuple[LabelKey, ...]:
        return self._read[2]

    def current(self, mark: Mark, stamp: Stamp | None, control: Control) -> tuple[LabelKey, ...]:
        known, read_at, keys = self._read
        moment, now = (mark.generation, stamp and (stamp.epoch, stamp.position)), time.monotonic()
        if known != moment or (stamp and now - read_at > _STAMP_SECONDS):
            keys = read_label_keys(Reader(self._database, control, mark.bookmark))
            self._read = moment, now, keys
        return keys


def with_label_keys(snapshot: Snapshot, keys: tuple[LabelKey, ...]) -> Snapshot:
    """The same object each time, since much is kept by a snapshot."""
    return snapshot.derived.get(_KEYED, keys, (), lambda: replace(snapshot, label_keys=keys))
