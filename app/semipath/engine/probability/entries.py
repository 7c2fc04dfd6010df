"""Quantiles, routes and important relationships as an answer shows them."""

from typing import Any

import numpy as np

from semipath.arrays import Floats, Indices
from semipath.engine.paths import node_entries, relationship_entries
from semipath.graph.snapshot import Snapshot
from semipath.probability.problem import Estimate, Importance, Outcome
from semipath.probability.routes.ranking import FixedRoute
from semipath.semirings.values import Number, tidy


def _time(time: float) -> Number:
    """Without the last digits, which depend on the order in which a route's times were added."""
    return tidy(time if time.is_integer() else float(f"{time:.13g}"))


def rarity_warnings(outcome: Outcome) -> list[str]:
    if outcome.rare is None:
        return []
    _, low, high = outcome.chance
    verdict, risk = ("failure", 1 - low) if low + high > 1 else ("success", high)
    seen = f"only {outcome.rare}" if outcome.rare else "none"
    claim = "the figure is rough" if outcome.rare else "the figure is only a bound"
    return [
        f"Of {outcome.samples:,} samples, {seen} ended in {verdict}, so {claim}: the chance of {verdict} is at most "
        f"{risk:.2g}, and may be far less. Lower `epsilon` to learn more."
    ]


def quantile_entry(level: float, time: Estimate) -> dict[str, Any]:
    return {"quantile": level, "time": _time(time.value), "interval": [_time(time.low), _time(time.high)]}


def route_entry(
    snapshot: Snapshot, edges: Indices, route: FixedRoute, start: Indices | None = None
) -> dict[str, Any]:
    """`edges` are those that the network was made of. The empty walk needs its `start`."""
    taken, reverse = edges[route.steps >> 1], (route.steps & 1).astype(np.bool_)
    tail, head = snapshot.topology.tail[taken], snapshot.topology.head[taken]
    start = np.where(reverse, head, tail)[:1] if start is None else start
    relationships = zip(relationship_entries(snapshot, taken), reverse.tolist(), strict=True)
    return {
        "probability": route.chance.value,
        "method": "exact" if route.is_exact else "sample",
        "interval": [route.chance.low, route.chance.high],
        "mean_time": _time(route.mean_time),
        "nodes": node_entries(snapshot, np.append(start, np.where(reverse, tail, head))),
        "relationships": [entry | {"reversed": is_reversed} for entry, is_reversed in relationships],
    }


def importance_entries(
    snapshot: Snapshot, edges: Indices, chance: Floats, importance: Importance, limit: int
) -> tuple[list[dict[str, Any]], bool]:
    """The largest of those above zero, and whether there were more. `edges` has each event's relationship."""
    events = np.flatnonzero(importance.gain > 0)
    ranked = events[np.argsort(-importance.gain[events], kind="stable")][: min(limit, len(events))]
    chosen, topology = edges[ranked], snapshot.topology
    rows = zip(
        relationship_entries(snapshot, chosen),
        node_entries(snapshot, topology.tail[chosen]),
        node_entries(snapshot, topology.head[chosen]),
        np.column_stack([figures[ranked] for figures in (chance, *importance)]).tolist(),
        strict=True,
    )
    entries = [
        entry
        | {
            "source": source,
            "target": target,
            "probability": own,
            "importance": gain,
            "interval": [low, high],
        }
        | {"if_present": if_present, "if_absent": if_absent}
        for entry, source, target, (own, gain, low, high, if_present, if_absent) in rows
    ]
    return entries, len(events) > limit
