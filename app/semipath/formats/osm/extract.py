"""The ways and nodes of an extract that matter to a road network, by libosmium."""

import re
from array import array
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from semipath.arrays import Floats, Offsets
from semipath.control import Control
from semipath.errors import FileError
from semipath.formats.detection import is_pbf
from semipath.formats.notices import import_extra, notify, quoted
from semipath.formats.opening import File
from semipath.formats.osm.tags import ACCESS_KEYS, Tags, is_road

_UNITS_A_DEGREE = 10_000_000
_PROGRESS_STEP = 10_000
_CHARGING = "charging_station"
_OBSTACLE_KEYS = ("barrier", "maxheight", "maxheight:physical", "maxweight", *ACCESS_KEYS)
_LOCATION_UNKNOWN = (1 << 31) - 1
_ELEMENT = re.compile(rb"""<(node|way)((?:\s+[\w:]+\s*=\s*(?:"[^"]*"|'[^']*'))+)""")
_ATTRIBUTE = re.compile(rb"""([\w:]+)\s*=\s*(["'])(.*?)\2""", re.S)
_REMARK = re.compile(rb"<remark>([^<]*)")


@dataclass
class RoadExtract:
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


def read_extract(file: File, control: Control) -> RoadExtract:
    osmium = import_extra("osmium", "osm", f"Reading the OpenStreetMap extract {file.name}")
    is_xml = not (is_pbf(file.content) or file.suffix == ".pbf")
    buffer = osmium.io.FileBuffer(file.content, "osm" if is_xml else "pbf")
    deleted = _deleted(file.content if is_xml else b"")
    if is_xml:
        _check_remarks(file)
    # Nodes and ways have a pass each, since Overpass may write the ways first.
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    extract = RoadExtract()
    try:
        tagged = osmium.filter.KeyFilter("amenity", *_OBSTACLE_KEYS)
        for node in osmium.FileProcessor(buffer, osmium.osm.NODE).with_filter(locations).with_filter(tagged):
            if node.id not in deleted[b"node"]:
                _add_node(extract, node)
        ways = osmium.FileProcessor(buffer, osmium.osm.WAY).with_filter(
            osmium.filter.KeyFilter("highway", "amenity")
        )
        for number, way in enumerate(ways.with_filter(locations)):
            if number % _PROGRESS_STEP == 0:
                control.progress("Reading ways", number, None)
            if way.id not in deleted[b"way"]:
                _add_way(extract, way)
        if _LOCATION_UNKNOWN in extract.points:
            _locate_by_ways(extract, osmium, buffer)
        if min(extract.refs, default=0) < 0:
            _locate_drafts(extract, osmium.FileProcessor(buffer, osmium.osm.NODE))
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise FileError(
            f"{file.name} cannot be read as OpenStreetMap data ({error}). Get a new copy."
        ) from None
    return _without_repeated_ways(extract)


def _deleted(xml: bytes) -> dict[bytes, set[int]]:
    """An editor keeps what was deleted in its file until that is uploaded, and libosmium does not tell."""
    deleted: dict[bytes, set[int]] = {b"node": set(), b"way": set()}
    for element in _ELEMENT.finditer(xml) if b"delete" in xml else ():
        if b"delete" in element[2]:
            attributes = {name: value for name, _, value in _ATTRIBUTE.findall(element[2])}
            if attributes.get(b"action") == b"delete" and re.fullmatch(
                rb"-?\d{1,19}", attributes.get(b"id", b"")
            ):
                deleted[element[1]].add(int(attributes[b"id"]))
    return deleted


def _check_remarks(file: File) -> None:
    """Overpass reports a time-out or a lack of memory at the end of a reply that looks whole."""
    for remark in _REMARK.findall(file.content):
        text = remark.decode(errors="replace").strip()
        if "error" in text.lower():
            raise FileError(
                f"{file.name} is only a part of what was asked for: Overpass ends it with {text[:200]!r}. "
                "Ask for a smaller area, or allow more with `[timeout:…]` and `[maxsize:…]`."
            )
        notify(f"{file.name} has a remark from Overpass: {quoted(text)}.")


def _add_node(extract: RoadExtract, node: Any) -> None:
    tags = node.tags
    if tags.get("amenity") == _CHARGING and node.location.valid():
        extract.chargers.append((node.lat, node.lon))
    if any(key in tags for key in _OBSTACLE_KEYS):
        extract.obstacles[node.id] = dict(tags)


def _add_way(extract: RoadExtract, way: Any) -> None:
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


def _locate_by_ways(extract: RoadExtract, osmium: Any, buffer: Any) -> None:
    """Overpass's `out geom` and `osmium add-locations-to-ways` put the coordinates on the way instead."""
    points = np.frombuffer(extract.points, np.int32).reshape(-1, 2)
    lacking = np.flatnonzero(points[:, 0] == _LOCATION_UNKNOWN)
    cut = np.repeat(extract.way_ids, extract.sizes)[lacking]
    ways = osmium.FileProcessor(buffer, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway"))
    wanted = set(cut.tolist())
    given = {
        node.ref: (node.x, node.y)
        for way in ways
        if way.id in wanted
        for node in way.nodes
        if node.location.valid()
    }
    for place in lacking.tolist():
        points[place] = given.get(extract.refs[place], points[place])


def _without_repeated_ways(extract: RoadExtract) -> RoadExtract:
    """Overpass prints a way once for each `out` that finds it. The last one counts."""
    last = {way: number for number, way in enumerate(extract.way_ids)}
    if len(last) == len(extract.way_ids):
        return extract
    kept = np.isin(np.arange(len(extract.way_ids)), list(last.values()))
    ways, places = np.flatnonzero(kept).tolist(), np.repeat(kept, extract.sizes)
    return RoadExtract(
        [extract.way_ids[way] for way in ways],
        [extract.way_tags[way] for way in ways],
        [extract.sizes[way] for way in ways],
        array("q", np.array(extract.refs)[places].tobytes()),
        array("i", np.array(extract.points)[np.repeat(places, 2)].tobytes()),
        extract.obstacles,
        extract.chargers,
    )


def _locate_drafts(extract: RoadExtract, nodes: Any) -> None:
    """Editors give new nodes negative ids, which libosmium's index does not hold."""
    drafts = {node.id: (node.location.x, node.location.y) for node in nodes if node.id < 0}
    for place, ref in enumerate(extract.refs):
        if ref in drafts:
            extract.points[2 * place], extract.points[2 * place + 1] = drafts[ref]
