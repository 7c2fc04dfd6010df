"""Distances on the Earth, taken as a sphere, and walks between stops."""

import itertools
from collections.abc import Iterator

import numpy as np

from semipath.arrays import Floats, Offsets
from semipath.limits import Limits

EARTH_RADIUS = 6_371_008.8
_WALKING_SPEED = 1.2
_CHANGE_SECONDS = 60
_BYTES_A_PAIR = 64
_CELL_BITS = 21


def metres(lat: Floats, lon: Floats, other_lat: Floats, other_lon: Floats) -> Floats:
    """The great-circle distance, by the haversine."""
    north, east = np.radians(other_lat - lat), np.radians(other_lon - lon)
    shrink = np.cos(np.radians(lat)) * np.cos(np.radians(other_lat))
    haversine = np.sin(north / 2) ** 2 + shrink * np.sin(east / 2) ** 2
    distance: Floats = 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    return distance


def walking_seconds(distance: Floats) -> Floats:
    return np.round(_CHANGE_SECONDS + distance / _WALKING_SPEED)


def pairs_within(lat: Floats, lon: Floats, radius: float, limits: Limits) -> tuple[Offsets, Offsets]:
    """Every ordered pair of different points at most `radius` metres apart. NaN is nowhere."""
    placed = np.flatnonzero(np.isfinite(lat) & np.isfinite(lon))
    tails, heads, candidates = [], [], 0
    for order, first, counts in _neighbouring_cells(lat[placed], lon[placed], radius):
        candidates += int(counts.sum())
        what = f"The memory in bytes for stops within {radius:g} m of each other"
        limits.check("work_bytes", candidates * _BYTES_A_PAIR, what, "Choose a smaller radius")
        owner, place = expand_ranges(first, counts)
        tail, head = placed[owner], placed[order[place]]
        near = (tail != head) & (metres(lat[tail], lon[tail], lat[head], lon[head]) <= radius)
        tails.append(tail[near])
        heads.append(head[near])
    tail, head = np.concatenate(tails), np.concatenate(heads)
    order = np.lexsort((head, tail))
    return tail[order], head[order]


def expand_ranges(first: Offsets, counts: Offsets) -> tuple[Offsets, Offsets]:
    """For all members of the ranges that start at `first`: the range's number, and the member."""
    owner = np.repeat(np.arange(len(first)), counts)
    return owner, first[owner] + np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def _neighbouring_cells(
    lat: Floats, lon: Floats, radius: float
) -> Iterator[tuple[Offsets, Offsets, Offsets]]:
    """For each row of three cells around each point, its range in the points' order by cell.

    The grid is in space, so the poles and the date line are like any other place.
    """
    north, east = np.radians(lat), np.radians(lon)
    unit = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    x, y, z = ((unit + 1) * EARTH_RADIUS // max(radius, 10)).astype(np.int64) + 1
    cell = (((x << _CELL_BITS) + y) << _CELL_BITS) + z
    order = np.argsort(cell, kind="stable")
    for step_x, step_y in itertools.product((-1, 0, 1), repeat=2):
        middle = cell + (((step_x << _CELL_BITS) + step_y) << _CELL_BITS)
        first = np.searchsorted(cell[order], middle - 1)
        yield order, first, np.searchsorted(cell[order], middle + 1, side="right") - first
