"""Where nodes lie, if their properties say."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Floats
from semipath.graph.column import Column
from semipath.graph.overlay import without_deleted
from semipath.graph.snapshot import Snapshot
from semipath.service.explorer.names import among

_LATITUDES = ("lat", "latitude", "stop_lat")
_LONGITUDES = ("lon", "lng", "long", "longitude", "stop_lon")
_POINTS = ("location", "point", "position", "coordinates", "geometry")
COORDINATE_PROPERTIES = (*_LATITUDES, *_LONGITUDES, "x", "y", *_POINTS)

_GEOGRAPHIC_SRIDS = (4326, 4979)
_MERCATOR_EDGE = 85


def coordinates_of(snapshot: Snapshot) -> Floats | None:
    """A row of x and y, NaN where a node has none; None unless most nodes have them. North is a greater y."""
    ids, held = snapshot.topology.node_ids, snapshot.node_properties
    columns = {name: without_deleted(held[name], ids) for name in among(COORDINATE_PROPERTIES, held)}
    for places in _candidates(columns):
        known = np.isfinite(places).all(axis=0)
        if 2 * known.sum() > len(ids) - len(ids.deleted) and np.ptp(places[:, known], axis=1).any():
            places[:, ~known] = np.nan
            return places
    return None


def _candidates(columns: dict[str, Column]) -> Iterator[Floats]:
    for across, up, arrange in ((_LONGITUDES, _LATITUDES, _projected), (("x",), ("y",), _flat)):
        for x, y in zip(among(across, columns), among(up, columns), strict=False):
            yield arrange(columns[x].numbers(), columns[y].numbers())
    for name in among(_POINTS, columns):
        for part in columns[name].parts:
            if pa.types.is_struct(part.type) and part.type.names == ["srid", "coordinates"]:
                yield _of_points(part)


def _of_points(points: pa.Array) -> Floats:
    lists = pc.struct_field(points, "coordinates")
    x, y = (pc.list_element(lists, axis).to_numpy(zero_copy_only=False) for axis in (0, 1))
    srid = pc.struct_field(points, "srid").drop_null()[0].as_py()
    return _projected(x, y) if srid in _GEOGRAPHIC_SRIDS else _flat(x, y)


def _flat(x: Floats, y: Floats) -> Floats:
    return np.array([x, y], np.float64)


def _projected(longitude: Floats, latitude: Floats) -> Floats:
    """Mercator's. Latitude and longitude 0 is what exports write for a place that they do not know."""
    is_place = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360) & ((latitude != 0) | (longitude != 0))
    north = np.degrees(np.arcsinh(np.tan(np.radians(np.clip(latitude, -_MERCATOR_EDGE, _MERCATOR_EDGE)))))
    return np.where(is_place, _flat(longitude, north).round(6), np.nan)
