"""The ways and nodes of an extract that matter to a road network, by libosmium."""

from array import array
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from semipath.arrays import Floats, Offsets
from semipath.control import Control
from semipath.errors import FileError
from semipath.formats.detection import is_pbf
from semipath.formats.notices import import_extra
from semipath.formats.opening import File
from semipath.formats.osm.tags import Tags, is_road

_UNITS_A_DEGREE = 10_000_000
_PROGRESS_STEP = 10_000
_CHARGING = "charging_station"


@dataclass
class Extract:
    """`refs` holds the nodes of all roads in turn, `points` their x and y, `sizes` how many a road has."""

    way_ids: list[int] = field(default_factory=list)
    way_tags: list[Tags] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)
    refs: "array[int]" = field(default_factory=lambda: array("q"))
    points: "array[int]" = field(default_factory=lambda: array("i"))
    obstacles: dict[int, Tags] = field(default_factory=dict)
    chargers: list[tuple[float, float]] = field(default_factory=list)

    def nodes(self) -> tuple[Offsets, Floats, Floats]:
        """Ids, latitudes and longitudes; NaN for a node that the extract lacks."""
        lon, lat = np.array(self.points).reshape(-1, 2).T / _UNITS_A_DEGREE
        missing = (np.abs(lon) > 180) | (np.abs(lat) > 90)
        lat[missing] = lon[missing] = np.nan
        return np.array(self.refs, np.int64), lat, lon


def read_extract(file: File, control: Control) -> Extract:
    osmium = import_extra("osmium", "osm", f"Reading the OpenStreetMap extract {file.name}")
    buffer = osmium.io.FileBuffer(
        file.content, "pbf" if is_pbf(file.content) or file.suffix == ".pbf" else "osm"
    )
    # Nodes and ways have a pass each, since Overpass may write the ways first.
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    extract = Extract()
    try:
        tagged = osmium.filter.KeyFilter("amenity", "barrier", "maxheight", "maxheight:physical", "maxweight")
        for node in osmium.FileProcessor(buffer, osmium.osm.NODE).with_filter(locations).with_filter(tagged):
            _add_node(extract, node)
        ways = osmium.FileProcessor(buffer, osmium.osm.WAY).with_filter(
            osmium.filter.KeyFilter("highway", "amenity")
        )
        for number, way in enumerate(ways.with_filter(locations)):
            if number % _PROGRESS_STEP == 0:
                control.progress("Reading ways", number, None)
            _add_way(extract, way)
        if min(extract.refs, default=0) < 0:
            _locate_drafts(extract, osmium.FileProcessor(buffer, osmium.osm.NODE))
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise FileError(
            f"{file.name} cannot be read as OpenStreetMap data ({error}). Get a new copy."
        ) from None
    return extract


def _add_node(extract: Extract, node: Any) -> None:
    tags = node.tags
    if tags.get("amenity") == _CHARGING and node.location.valid():
        extract.chargers.append((node.lat, node.lon))
    if any(key in tags for key in ("barrier", "maxheight", "maxheight:physical", "maxweight")):
        extract.obstacles[node.id] = dict(tags)


def _add_way(extract: Extract, way: Any) -> None:
    if not way.visible:
        return
    tags = dict(way.tags)
    if tags.get("amenity") == _CHARGING and (
        corners := [(n.lat, n.lon) for n in way.nodes if n.location.valid()]
    ):
        extract.chargers.append(tuple(np.mean(corners, axis=0)))
    if is_road(tags):
        extract.way_ids.append(way.id)
        extract.way_tags.append(tags)
        extract.sizes.append(len(way.nodes))
        for node in way.nodes:
            location = node.location
            extract.refs.append(node.ref)
            extract.points.extend((location.x, location.y))


def _locate_drafts(extract: Extract, nodes: Any) -> None:
    """Editors give new nodes negative ids, which libosmium's index does not hold."""
    drafts = {node.id: (node.location.x, node.location.y) for node in nodes if node.id < 0}
    for place, ref in enumerate(extract.refs):
        if ref in drafts:
            extract.points[2 * place], extract.points[2 * place + 1] = drafts[ref]
