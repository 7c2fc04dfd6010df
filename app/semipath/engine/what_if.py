"""Changes that hold for one request. They touch neither the snapshot nor anything that is cached."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control
from semipath.engine.request import Relationships, WhatIf
from semipath.engine.scope import pattern_warnings
from semipath.errors import InvalidRequest
from semipath.graph.snapshot import Snapshot
from semipath.graph.step_classes import UNMATCHED, classify
from semipath.limits import Limits
from semipath.patterns.parser import parse_pattern
from semipath.patterns.syntax import Pattern, Step


@dataclass(frozen=True)
class Changes:
    """By place among the edges that they were resolved for. `values` are raw, and later ones win."""

    removed: Indices
    values: tuple[tuple[Indices, Any], ...] = ()
    warnings: tuple[str, ...] = ()


NO_CHANGES = Changes(np.zeros(0, np.int32))


def step_patterns(what_if: WhatIf | None, limits: Limits) -> list[Pattern]:
    entries = [*what_if.remove, *what_if.set] if what_if else []
    return [_one_step(entry.step, limits) for entry in entries if entry.step is not None]


def resolve_changes(what_if: WhatIf | None, snapshot: Snapshot, edges: Indices, control: Control) -> Changes:
    """`edges`, ascending, are those that the pattern can use."""
    if what_if is None or not (what_if.remove or what_if.set):
        return NO_CHANGES
    warnings: list[str] = []

    def places(entry: Relationships) -> Indices:
        found = _places(entry, snapshot, edges, control)
        if entry.step is not None:
            warnings.extend(pattern_warnings(_one_step(entry.step, control.limits), snapshot))
        if not len(found):
            named = entry.step or entry.element_id
            warnings.append(f"what_if: {named!r:.200} is no relationship that the pattern can use.")
        return found

    removed = np.unique(np.concatenate([NO_CHANGES.removed, *map(places, what_if.remove)]))
    values = tuple((places(entry), entry.value) for entry in what_if.set)
    return Changes(removed, values, tuple(dict.fromkeys(warnings)))


def _one_step(text: str, limits: Limits) -> Pattern:
    pattern = parse_pattern(text, limits)
    if not isinstance(pattern.expression, Step):
        raise InvalidRequest(
            f"what_if: {text!r:.200} is more than one step. Write one, such as METRO[line = 4], in each entry."
        )
    return pattern


def _places(entry: Relationships, snapshot: Snapshot, edges: Indices, control: Control) -> Indices:
    control.check()
    if entry.step is not None:
        classes = classify(snapshot, _one_step(entry.step, control.limits), False, control)
        return np.flatnonzero((classes.of_step[edges] != UNMATCHED).any(axis=1)).astype(np.int32)
    edge = snapshot.topology.edge_ids.find(entry.element_id or "")
    if edge is None:
        return NO_CHANGES.removed
    return np.arange(*np.searchsorted(edges, np.array([edge, edge + 1], np.int32)), dtype=np.int32)
