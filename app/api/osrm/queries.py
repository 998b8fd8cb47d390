"""Reads the coordinates and the options of an OSRM request."""

import math
import re
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from app.api.osrm.errors import OsrmError
from app.arrays import Floats, Longs
from app.fields import Record
from app.navigation.steps.wording import Units
from app.roads.polyline import decode_polyline
from app.service.trips.requests import MAX_ALTERNATIVES

MAX_TABLE_COORDINATES = 500
MAX_NEAREST = 100

_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_PAIR = re.compile(f"{_NUMBER},{_NUMBER}")
_POLYLINE = re.compile(r"polyline(6?)\(((?:(?:[_-~]{0,6}[?-^]){2})+)\)")
_INDEX = "[0-9]{1,6}"


def _list_of(element: str, between: str = ";") -> str:
    return f"^(?:{element})(?:{between}(?:{element}))*$"


def read_coordinates(text: str, fewest: int, most: int) -> Floats:
    """Return a row of latitude and longitude for each coordinate of a path."""
    text = text.removesuffix(".json")
    if encoded := _POLYLINE.fullmatch(text):
        points = decode_polyline(encoded[2]) * (1 if encoded[1] else 10)
    elif all(map(_PAIR.fullmatch, pairs := text.split(";"))):
        points = np.array([pair.split(",")[::-1] for pair in pairs], np.float64)
    else:
        raise OsrmError(
            "InvalidQuery",
            "Coordinates must be lon,lat;lon,lat or polyline(...) or polyline6(...), "
            "and the only format is json.",
        )
    if (np.abs(points) > (90, 180)).any():
        raise OsrmError("InvalidValue", "A longitude or a latitude is out of range.")
    if len(points) < fewest:
        raise OsrmError("InvalidOptions", f"This service needs at least {fewest} coordinates.")
    if len(points) > most:
        code = "TooBig" if most > 1 else "InvalidOptions"
        raise OsrmError(code, f"There are {len(points)} coordinates, and the limit is {most}.")
    return points


class Snapping(NamedTuple):
    """Says how one coordinate is to be put on the road."""

    bearing_deg: int | None
    range_deg: int
    radius_m: float
    approach: str


class GeneralQuery(Record):
    """The options of every service. A list has an element, even if empty, for each point."""

    bearings: str | None = Field(None, pattern=_list_of("[0-9]{1,3},[0-9]{1,3}|"))
    radiuses: str | None = Field(None, pattern=_list_of(f"{_NUMBER}|unlimited|"))
    approaches: str | None = Field(None, pattern=_list_of("curb|opposite|unrestricted|"))
    exclude: str | None = Field(None, pattern=_list_of("toll|motorway|ferry|unpaved", ","))
    hints: str | None = Field(None, description="Ignored.")
    generate_hints: bool = Field(True, description="Hints are always empty.")
    snapping: Literal["default", "any"] = Field("default", description="Ignored.")
    skip_waypoints: bool = False
    # These are Voltway's own, and are checked as in POST /v1/routes.
    soc_pct: float | None = Field(None, description="With a vehicle model: its charge.")
    payload_kg: float | None = None
    temperature_c: float | None = None
    policy: str = "greedy"

    def snapping_of(self, count: int) -> list[Snapping] | None:
        """Return how each coordinate is to be snapped, or None if no option says."""
        given = {
            "bearings": self.bearings,
            "radiuses": self.radiuses,
            "approaches": self.approaches,
        }
        if not any(given.values()):
            return None
        columns = [text.split(";") if text else [""] * count for text in given.values()]
        for name, column in zip(given, columns, strict=True):
            if len(column) != count:
                raise OsrmError(
                    "InvalidOptions", f"{name} must have an element for each coordinate."
                )
        return [_snapping(*row) for row in zip(*columns, strict=True)]


def _snapping(bearing: str, radius: str, approach: str) -> Snapping:
    bearing_deg, range_deg = map(int, bearing.split(",")) if bearing else (0, 180)
    radius_m = math.inf if radius in ("", "unlimited") else float(radius)
    if bearing_deg > 360 or range_deg > 180 or radius_m < 0:
        raise OsrmError(
            "InvalidOptions", "A bearing is at most 360,180, and a radius is not negative."
        )
    return Snapping(None if range_deg == 180 else bearing_deg, range_deg, radius_m, approach)


def indices(text: str | None, count: int, name: str) -> Longs:
    """Return the coordinates that an option lists by number, or else all."""
    if text in (None, "all"):
        return np.arange(count)
    chosen = np.array(str(text).split(";"), np.int64)
    if chosen.max() >= count or len(chosen) > MAX_TABLE_COORDINATES:
        raise OsrmError(
            "InvalidOptions",
            f"{name} must list up to {MAX_TABLE_COORDINATES} numbers below {count}.",
        )
    return chosen


class NearestQuery(GeneralQuery):
    """The options of the `nearest` service."""

    number: int = Field(1, ge=1)


class TableQuery(GeneralQuery):
    """The options of the `table` service."""

    sources: str | None = Field(None, pattern=f"^all$|{_list_of(_INDEX)}")
    destinations: str | None = Field(None, pattern=f"^all$|{_list_of(_INDEX)}")
    annotations: str = Field("duration", pattern=_list_of("duration|distance|energy", ","))
    fallback_speed: float | None = Field(None, ge=0.001, description="In metres a second.")
    fallback_coordinate: Literal["input", "snapped"] = "input"
    scale_factor: float = Field(1, gt=0, le=1e6)


_ANNOTATIONS = ("duration", "distance", "speed", "weight", "datasources")


class RouteQuery(GeneralQuery):
    """The options of the `route` service."""

    alternatives: str = Field("false", pattern=f"^(?:true|false|{_INDEX})$")
    steps: bool = False
    annotations: str = Field(
        "false", pattern="^(?:true|false)$|" + _list_of("|".join([*_ANNOTATIONS, "nodes"]), ",")
    )
    geometries: Literal["polyline", "polyline6", "geojson"] = "polyline"
    overview: Literal["simplified", "full", "false", "by_legs"] = "simplified"
    continue_straight: Literal["default", "true", "false"] = Field(
        "default", description="Ignored: turning round at a waypoint always has its cost."
    )
    waypoints: str | None = Field(None, pattern=_list_of(_INDEX))
    banner_instructions: bool = True
    voice_instructions: bool = True
    voice_units: Units = "metric"
    reserve_pct: float | None = None
    arrival_pct: float | None = None
    max_charge_pct: float | None = None
    depart_at: str | None = None
    arrive_by: str | None = None

    @property
    def alternative_count(self) -> int:
        count = int({"true": "1", "false": "0"}.get(self.alternatives, self.alternatives))
        if count > MAX_ALTERNATIVES:
            raise OsrmError("TooBig", f"There can be at most {MAX_ALTERNATIVES} alternatives.")
        return count

    @property
    def annotation_names(self) -> list[str]:
        asked = _ANNOTATIONS if self.annotations == "true" else self.annotations.split(",")
        return [name for name in _ANNOTATIONS if name in asked]

    def halts(self, count: int) -> list[int]:
        """Return the numbers of the coordinates at which legs start and end."""
        halts: list[int] = indices(self.waypoints, count, "waypoints").tolist()
        if halts != sorted(set(halts)) or (halts[0], halts[-1]) != (0, count - 1):
            raise OsrmError(
                "InvalidValue", "waypoints must rise from the first coordinate to the last."
            )
        return halts
