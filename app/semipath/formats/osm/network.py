"""An extract's roads as a graph: a relationship for each piece of a way, in each direction that it allows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import Any

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Floats, Mask, Offsets
from semipath.control import Control
from semipath.errors import FileError
from semipath.formats.assembly import Edges, FileGraph
from semipath.formats.geography import EARTH_RADIUS, metres
from semipath.formats.notices import notify
from semipath.formats.opening import File
from semipath.formats.osm import earlier, tags
from semipath.formats.osm.extract import RoadExtract, read_extract
from semipath.formats.table import number_column
from semipath.graph.column import Column
from semipath.graph.snapshot import Snapshot

_DIRECTIONS = ("forward", "backward")
_LIMITS = ("maxheight", "maxweight")
_FARTHEST_CHARGER = 1000
_METRES_A_DEGREE = EARTH_RADIUS * np.pi / 180


def read_osm(file: File, control: Control) -> FileGraph:
    extract = read_extract(file, control)
    refs, ref_lat, ref_lon = extract.nodes()
    way, backward, ends = _pieces(extract, refs, ~np.isnan(ref_lat))
    if not len(way):
        raise FileError(
            f"{file.name} has no way tagged `highway` with its nodes. Export the roads and their nodes."
        )
    ids, first, nodes = np.unique(refs[ends.ravel()], return_index=True, return_inverse=True)
    lat, lon = ref_lat[ends.ravel()[first]], ref_lon[ends.ravel()[first]]
    tail, head = nodes.reshape(ends.shape)
    distance = metres(lat[tail], lon[tail], lat[head], lon[head])
    roads = _Roads(extract, way, backward, ids, head, distance)
    traffic, limits = roads.traffic(tags), roads.limits()
    _notify_of_unknown_limits(file.name, limits, np.array(extract.way_ids)[way])
    types = pa.array([road["highway"].upper() for road in extract.way_tags]).take(way)
    edge_properties = {
        "distance": number_column(distance.round(2)),
        **_columns(traffic),
        **{key: number_column(values) for key, values in limits.items()},
        "name": Column.from_values([road.get("name") for road in extract.way_tags]).take(way),
        "way": Column.from_values(extract.way_ids).take(way),
    }
    motor, keys, codes = traffic["motor"], pa.array(ids).cast(pa.string()), types.dictionary_encode()
    charging = _charging(file.name, extract.chargers, lat, lon, tail[motor], head[motor])
    snapshot = Snapshot.build(
        Column.from_arrow(keys),
        tail,
        head,
        codes.indices.to_numpy(),
        codes.dictionary.to_pylist(),
        edge_properties,
        {
            "lat": number_column(lat),
            "lon": number_column(lon),
            "charging": Column.from_arrow(pa.array(charging)),
        },
        {"RoadNode": np.ones(len(ids), np.bool_)},
    )

    def as_earlier() -> Edges:
        properties = edge_properties | _columns(roads.traffic(earlier))
        return Edges(file.name, keys.take(tail), keys.take(head), types, properties)

    return FileGraph(snapshot, as_earlier)


def _columns(arrays: dict[str, Array]) -> dict[str, Column]:
    return {name: Column.from_arrow(pa.array(values)) for name, values in arrays.items()}


def _pieces(extract: RoadExtract, refs: Offsets, located: Mask) -> tuple[Offsets, Offsets, Offsets]:
    """Each relationship's way, 1 if it runs against it, and its places in `refs`. A missing node is a cut."""
    way = np.repeat(np.arange(len(extract.sizes)), extract.sizes)
    starts = np.flatnonzero((np.diff(way) == 0) & (np.diff(refs) != 0) & located[:-1] & located[1:])
    allowed = [[side in sides for side in _DIRECTIONS] for sides in map(tags.directions, extract.way_tags)]
    piece, backward = np.nonzero(np.array(allowed, np.bool_).reshape(-1, 2)[way[starts]])
    starts = starts[piece]
    return way[starts], backward, np.array([starts + backward, starts + 1 - backward])


@dataclass(frozen=True)
class _Roads:
    """The relationships. A bollard, a height bar or a toll booth on a node holds for each one that reaches it."""

    extract: RoadExtract
    way: Offsets
    backward: Offsets
    ids: Offsets
    head: Offsets
    distance: Floats

    def traffic(self, rules: ModuleType) -> dict[str, Array]:
        """`time`, `toll` and `motor`, by the functions of `tags` or of `earlier`."""
        return {
            "time": (3.6 * self.distance / self._of_ways(rules.speed)).round(2),
            "toll": self._of_ways(rules.has_toll) | self._of_heads(rules.node_takes_toll, False),
            "motor": self._of_ways(rules.way_admits_motors) & self._of_heads(rules.node_admits_motors, True),
        }

    def limits(self) -> dict[str, Floats]:
        return {key: self._limit(key) for key in _LIMITS}

    def _limit(self, key: str) -> Floats:
        of_ways = self._of_ways(lambda road, side: tags.limit(road, key, side))
        least: Floats = np.minimum(of_ways, self._of_heads(lambda node: tags.limit(node, key), np.inf))
        return least

    def _of_ways(self, rule: Callable[[tags.Tags, str], Any]) -> Array:
        values = np.array([[rule(road, side) for side in _DIRECTIONS] for road in self.extract.way_tags])
        return values[self.way, self.backward]

    def _of_heads(self, rule: Callable[[tags.Tags], Any], usual: float) -> Array:
        values = np.full(len(self.ids), usual)
        values[list(self._obstacles)] = list(map(rule, self._obstacles.values()))
        return values[self.head]

    @cached_property
    def _obstacles(self) -> dict[int, tags.Tags]:
        tagged = np.array(list(self.extract.obstacles), np.int64)
        on_road = tagged[np.isin(tagged, self.ids)]
        nodes = np.searchsorted(self.ids, on_road).tolist()
        return {node: self.extract.obstacles[key] for node, key in zip(nodes, on_road.tolist(), strict=True)}


def _notify_of_unknown_limits(name: str, limits: dict[str, Floats], way_ids: Offsets) -> None:
    for key, values in limits.items():
        if len(ways := np.unique(way_ids[np.isnan(values)])):
            notify(
                f"{name}: {len(ways):,} ways, such as {ways[0]}, have a `{key}` that states no amount. "
                "There it is missing: no comparison matches it, and as a weight it needs `default_weight`."
            )


def _charging(
    name: str, chargers: Sequence[tuple[float, float]], lat: Floats, lon: Floats, tail: Offsets, head: Offsets
) -> Mask:
    """For each station, the nearer end of the nearest piece of road."""
    charging = np.zeros(len(lat), np.bool_)
    order = np.argsort(lat[tail])
    tail, head, latitudes = tail[order], head[order], lat[tail[order]]
    reach = _FARTHEST_CHARGER / _METRES_A_DEGREE + np.abs(lat[head] - latitudes).max(initial=0)
    remote = 0
    for north, east in chargers:
        band = slice(*np.searchsorted(latitudes, [north - reach, north + reach]))
        ends = np.array([tail[band], head[band]])
        # Metres east and north of the station, as complex numbers.
        eastward = ((lon[ends] - east + 180) % 360 - 180) * np.cos(np.radians(north))
        start, end = (eastward + 1j * (lat[ends] - north)) * _METRES_A_DEGREE
        along = np.clip(
            (-start * np.conj(end - start)).real / np.maximum(np.abs(end - start) ** 2, 1e-9), 0, 1
        )
        gap = np.abs(start + along * (end - start))
        if gap.min(initial=np.inf) > _FARTHEST_CHARGER:
            remote += 1
        else:
            charging[ends[int(along[gap.argmin()] > 0.5), gap.argmin()]] = True
    if remote:
        notify(f"{name}: {remote:,} charging stations have no road within {_FARTHEST_CHARGER} m to mark.")
    return charging
