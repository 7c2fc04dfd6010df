"""Quantiles, routes and what is important, as an answer shows them."""

from typing import Any

import numpy as np

from semipath.analyses.probability.events import Events
from semipath.analyses.probability.problem import Estimate, EventImportance, Outcome
from semipath.analyses.probability.routes import FixedRoute
from semipath.arrays import Indices
from semipath.output.entries import node_entries, relationship_entries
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


def route_entry(events: Events, route: FixedRoute, start: Indices | None = None) -> dict[str, Any]:
    """The empty walk needs its `start`, unless that node is an event."""
    snapshot, is_edge = events.snapshot, route.steps >> 1 < len(events.edges)
    if len(route.steps) and not is_edge.any():
        start = events.nodes[(route.steps >> 1) - len(events.edges)]
    taken, reverse = events.edges[route.steps[is_edge] >> 1], (route.steps[is_edge] & 1).astype(np.bool_)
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
    events: Events, places: Indices, importance: EventImportance, limit: int
) -> tuple[list[dict[str, Any]], bool]:
    """The largest of those above zero, and whether there were more. `places` has each figure's among `events`."""
    mattering = np.flatnonzero(importance.gain > 0)
    ranked = mattering[np.argsort(-importance.gain[mattering], kind="stable")][: min(limit, len(mattering))]
    chosen = places[ranked]
    figures = np.column_stack([events.chance[chosen], *(each[ranked] for each in importance)]).tolist()
    entries = [
        entry
        | {"probability": own, "importance": gain, "interval": [low, high]}
        | {"if_present": if_present, "if_absent": if_absent}
        for entry, (own, gain, low, high, if_present, if_absent) in zip(
            _named(events, chosen), figures, strict=True
        )
    ]
    return entries, len(mattering) > limit


def _named(events: Events, places: Indices) -> list[dict[str, Any]]:
    snapshot, is_edge = events.snapshot, places < len(events.edges)
    edges, topology = events.edges[places[is_edge]], snapshot.topology
    ends = (node_entries(snapshot, side[edges]) for side in (topology.tail, topology.head))
    relationships = (
        entry | {"source": source, "target": target}
        for entry, source, target in zip(relationship_entries(snapshot, edges), *ends, strict=True)
    )
    nodes = iter(node_entries(snapshot, events.nodes[places[~is_edge] - len(events.edges)]))
    return [next(relationships) if each else {"node": next(nodes)} for each in is_edge.tolist()]
