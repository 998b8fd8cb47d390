"""Writes a route to files that maps and navigation devices open: GPX 1.1 and GeoJSON."""

import json
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from app.cli.terminal import plain
from app.errors import InvalidInputError
from app.roads.polyline import decode_polyline
from app.service.trips.documents import RouteDocument

_GPX = {"xmlns": "http://www.topografix.com/GPX/1/1", "version": "1.1", "creator": "Voltway"}


def write_gpx(route: RouteDocument, path: Path) -> None:
    """Write a waypoint for each stop, a route of any steps, and a track with a segment a leg."""
    gpx = Element("gpx", _GPX)
    for stop in route["stops"]:
        point = _point(gpx, "wpt", stop["lat"], stop["lon"], stop["name"] or stop["station_id"])
        SubElement(point, "desc").text = f"Leave with {stop['departure_soc_pct']:.0f}%"
    if steps := [step for leg in route["legs"] for step in leg.get("steps", ())]:
        listed = SubElement(gpx, "rte")
        for step in steps:
            _point(listed, "rtept", step["lat"], step["lon"], step["instruction"])
    track = SubElement(gpx, "trk")
    for leg in route["legs"]:
        segment = SubElement(track, "trkseg")
        for lat, lon in decode_polyline(leg["geometry"]).tolist():
            _point(segment, "trkpt", lat, lon)
    _write(path, tostring(gpx, "utf-8", xml_declaration=True))


def write_geojson(route: RouteDocument, path: Path) -> None:
    """Write a line for each leg and a point for each stop, with their fields as properties."""
    features = []
    for leg in route["legs"]:
        line = decode_polyline(leg["geometry"])[:, ::-1].tolist()
        fields = {name: value for name, value in leg.items() if name != "geometry"}
        features.append(_feature("LineString", line, fields))
    features += [_feature("Point", [stop["lon"], stop["lat"]], stop) for stop in route["stops"]]
    _write(path, json.dumps({"type": "FeatureCollection", "features": features}).encode())


def _point(parent: Element, tag: str, lat: float, lon: float, name: str = "") -> Element:
    point = SubElement(parent, tag, lat=f"{lat:.6f}", lon=f"{lon:.6f}")
    if name:
        SubElement(point, "name").text = plain(name).plain  # XML cannot hold control characters
    return point


def _feature(kind: str, coordinates: list[Any], properties: object) -> dict[str, object]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _write(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InvalidInputError(f"Cannot write {path}: {error.strerror}.") from error
