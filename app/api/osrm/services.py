"""Answers OSRM's three services from Voltway's use cases."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple, TypeVar

import numpy as np

from app.api.osrm.documents import Document, route_document, route_waypoints, waypoint
from app.api.osrm.errors import OsrmError
from app.api.osrm.queries import (
    MAX_NEAREST,
    MAX_TABLE_COORDINATES,
    GeneralQuery,
    NearestQuery,
    RouteQuery,
    Snapping,
    TableQuery,
    indices,
    read_coordinates,
)
from app.arrays import Floats
from app.errors import InvalidInputError
from app.navigation.nearest import NearRoad, roads_near
from app.roads.geo import Point, bearing_deg, degrees_apart, great_circle_m
from app.roads.network import Network
from app.roads.road_map import RoadTrait
from app.service.field_errors import validated
from app.service.trips.requests import MAX_VIA, DrivingOptions, RouteRequest
from app.service.voltway import Voltway
from app.vehicle_classes import USUAL_CAR, RoadUser
from app.vehicles.vehicle import Vehicle

Options = TypeVar("Options", bound=DrivingOptions)

_PLAIN_PROFILES = ("driving", "car")
_PASSED_ON = (
    *("soc_pct", "payload_kg", "temperature_c", "policy", "reserve_pct", "arrival_pct"),
    *("max_charge_pct", "depart_at", "arrive_by"),
)


class Asked(NamedTuple):
    """Holds what every request has besides its options."""

    voltway: Voltway
    profile: str
    coordinates: str
    vehicle_id: str | None = None


def route(asked: Asked, query: RouteQuery) -> Document:
    points = read_coordinates(asked.coordinates, 2, MAX_VIA + 2)
    headings_deg = _headings_deg(asked, query, points) or [None] * len(points)
    halts = query.halts(len(points))
    positions = [
        {"lat": lat, "lon": lon, "heading_deg": heading_deg}
        for (lat, lon), heading_deg in zip(points.tolist(), headings_deg, strict=True)
    ]
    origin, *via, destination = (positions[row] for row in halts)
    fields: Document = {"origin": origin, "via": via, "destination": destination}
    alternatives = query.alternative_count
    if passed := sorted(set(range(len(points))).difference(halts)):
        through = [positions[row] | {"stage": row - n - 1} for n, row in enumerate(passed)]
        fields["choice"], alternatives = {"through": through}, 0
    request = _options(RouteRequest, asked, query, fields, minds_battery=query.soc_pct is not None)
    offers = asked.voltway.quotes.offers(request, alternatives)
    best = offers[0].plan.route
    if "could_not_avoid" in best.warnings:
        raise OsrmError("NoRoute", "There is no route without the roads that are excluded.")
    answer = {"code": "Ok", "routes": [route_document(offer, query) for offer in offers]}
    if query.skip_waypoints:
        return answer
    return answer | {"waypoints": route_waypoints(best, points[halts], query)}


def table(asked: Asked, query: TableQuery) -> Document:
    points = read_coordinates(asked.coordinates, 1, MAX_TABLE_COORDINATES)
    wanted = query.annotations.split(",")
    if "energy" in wanted and asked.profile in _PLAIN_PROFILES:
        raise OsrmError("InvalidOptions", "Energy needs a vehicle model's id as the profile.")
    sources = indices(query.sources, len(points), "sources")
    targets = indices(query.destinations, len(points), "destinations")
    options = _options(DrivingOptions, asked, query, {}, minds_battery="energy" in wanted)
    headings_deg = _headings_deg(asked, query, points)
    network, places, (time_s, distance_m, energy_kwh) = asked.voltway.navigation.table(
        options, points, np.array(headings_deg, float) if headings_deg else None, (sources, targets)
    )
    answer: Document = {"code": "Ok"}
    if query.fallback_speed:
        at = (
            points if query.fallback_coordinate == "input" else np.array([places.lat, places.lon]).T
        )
        row, column = np.nonzero(np.isnan(time_s))
        distance_m[row, column] = great_circle_m(*at[sources[row]].T, *at[targets[column]].T)
        time_s[row, column] = distance_m[row, column] / query.fallback_speed
        answer["fallback_speed_cells"] = np.column_stack([row, column]).tolist()
    for name, key, figures, digits in (
        ("duration", "durations", time_s * query.scale_factor, 1),
        ("distance", "distances", distance_m, 1),
        ("energy", "energies_kwh", energy_kwh, 3),
    ):
        if name in wanted:
            answer[key] = figures.round(digits)
    if not query.skip_waypoints:
        columns = (each.tolist() for each in (places.road, places.lat, places.lon, places.offset_m))
        snapped = [
            waypoint(network, 2 * road, Point(lat, lon), away_m, query)
            for road, lat, lon, away_m in zip(*columns, strict=True)
        ]
        answer["sources"] = [snapped[row] for row in sources.tolist()]
        answer["destinations"] = [snapped[row] for row in targets.tolist()]
    return answer


def nearest(asked: Asked, query: NearestQuery) -> Document:
    point = Point(*read_coordinates(asked.coordinates, 1, 1)[0].tolist())
    if query.number > MAX_NEAREST:
        raise OsrmError("TooBig", f"number must be at most {MAX_NEAREST}.")
    network = _network(asked, query)
    (snapping,) = query.snapping_of(1) or [Snapping(None, 180, np.inf, "")]
    found = list(islice(_fitting(network, point, snapping), query.number))
    if not found:
        raise OsrmError("NoSegment", "No road fits coordinate 0.")
    waypoints = [waypoint(network, 2 * near.road, near.point, near.away_m, query) for near in found]
    return {"code": "Ok"} if query.skip_waypoints else {"code": "Ok", "waypoints": waypoints}


def _options(
    kind: type[Options], asked: Asked, query: GeneralQuery, fields: Document, *, minds_battery: bool
) -> Options:
    """Build a request of Voltway's own. Unless it minds the battery, its vehicle never runs out."""
    given: dict[str, Any] = {
        name: value for name in _PASSED_ON if (value := getattr(query, name, None)) is not None
    }
    is_plain = asked.profile in _PLAIN_PROFILES
    if is_plain and "soc_pct" in given:
        raise OsrmError("InvalidOptions", "soc_pct needs a vehicle model's id as the profile.")
    if query.exclude:
        given["avoid"] = sorted(set(query.exclude.split(",")))
    try:
        if is_plain:
            vehicle = _tireless(USUAL_CAR)
        else:
            vehicle = asked.voltway.vehicles.resolve(asked.profile)
            if minds_battery:
                given["vehicle_id"] = asked.vehicle_id
            else:
                vehicle = _tireless(vehicle.road_user(min(max(query.payload_kg or 0, 0), 1e5)))
        if not minds_battery:
            given |= {"reserve_pct": 0, "arrival_pct": 0}
        return validated(kind, {"vehicle": vehicle, "soc_pct": 100, **given, **fields})
    except InvalidInputError as error:
        raise OsrmError("InvalidValue", error.detail) from None


@lru_cache(maxsize=64)
def _tireless(user: RoadUser) -> Vehicle:
    """Return a vehicle that the roads treat as `user`, and whose battery lasts on any of them."""
    return Vehicle(
        id="tireless",
        battery_kwh=5_000,
        consumption_kwh_per_100km=1,
        vehicle_class=user.vehicle_class,
        height_m=user.height_m,
        width_m=user.width_m,
        length_m=user.length_m,
        weight_t=user.weight_t,
        max_speed_kmh=user.top_kph,
    )


def _network(asked: Asked, query: GeneralQuery) -> Network:
    options = _options(DrivingOptions, asked, query, {}, minds_battery=False)
    return asked.voltway.navigation.roads_of(options)


def _headings_deg(asked: Asked, query: GeneralQuery, points: Floats) -> list[float | None]:
    """Check that a road fits each coordinate's options, and return the directions that they ask."""
    if (snappings := query.snapping_of(len(points))) is None:
        return []
    network, headings_deg = _network(asked, query), list[float | None]()
    snapped = network.snapper.ends(points)
    for row, snapping in enumerate(snappings):
        point, heading_deg = Point(*points[row].tolist()), None
        fits = snapped.road[row] >= 0 and snapped.offset_m[row] <= snapping.radius_m
        if fits and (snapping.bearing_deg is not None or snapping.approach in ("curb", "opposite")):
            near = next(_fitting(network, point, snapping), None)
            fits, heading_deg = near is not None, near.bearings_deg[0] if near else None
        if not fits:
            raise OsrmError("NoSegment", f"No road fits coordinate {row}.")
        headings_deg.append(heading_deg)
    return headings_deg


def _fitting(network: Network, point: Point, snapping: Snapping) -> Iterator[NearRoad]:
    """Yield the roads near a point that fit its options, each with only the directions that do."""
    traits = network.rule_book.signage.traits
    for near in roads_near(network, point, min(snapping.radius_m, network.max_snap_m)):
        fitting = [
            each
            for each in near.bearings_deg
            if degrees_apart(each, snapping.bearing_deg or 0) <= snapping.range_deg
        ]
        if snapping.approach in ("curb", "opposite"):
            keeps_left = len(traits) > 0 and traits.item(near.road) & RoadTrait.LEFT_HAND > 0
            wants_right = (snapping.approach == "curb") != keeps_left
            towards_deg = bearing_deg(*near.point, *point)
            fitting.sort(key=lambda each: ((towards_deg - each) % 360 < 180) != wants_right)
        if fitting:
            yield near._replace(bearings_deg=tuple(fitting))
