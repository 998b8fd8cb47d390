"""Writes routes, legs, steps and waypoints as OSRM does."""

from collections.abc import Sequence
from itertools import pairwise, repeat
from typing import Any

import numpy as np

from app.api.osrm.queries import GeneralQuery, RouteQuery
from app.arrays import Floats, Longs
from app.navigation.choice import Choice
from app.navigation.lines import encode_pieces, thinned
from app.navigation.steps.steps import Course, Step, leg_line, leg_steps
from app.navigation.steps.wording import Wording, destinations, legs_with_stops, word_steps
from app.planning.route import Leg, Route, Stop
from app.roads.geo import Point, great_circle_m
from app.roads.network import Network
from app.roads.polyline import encode_polyline
from app.service.trips import documents as own
from app.service.trips.quotes import Offer

Document = dict[str, Any]

_OF_OUR_ROUTE = ("depart_at", "arrive_at", "energy_kwh", "arrival_soc_pct", "cost", "warnings")


def waypoint(
    network: Network, link: int | None, point: Point, away_m: float, query: GeneralQuery
) -> Document:
    found = {
        "name": "" if link is None else network.names.sign(link).name,
        "location": [round(point.lon, 6), round(point.lat, 6)],
        "distance": round(away_m, 2),
    }
    return found | {"hint": ""} if query.generate_hints else found


def route_waypoints(route: Route, asked: Floats, query: RouteQuery) -> list[Document]:
    """Return a waypoint for each coordinate asked. One for a stop would break map plug-ins."""
    ends = [(route.legs[0], 0), *((leg, -1) for leg in route.legs if leg.ends_at != "stop")]
    tracks = [(leg.profile_source.drives[at].track, at) for leg, at in ends]
    points = [Point(track.lat.item(at), track.lon.item(at)) for track, at in tracks]
    links = [leg.links.link.item(at) if len(leg.links.link) else None for leg, at in ends]
    rows = zip(links, points, great_circle_m(*np.array(points).T, *asked.T).tolist(), strict=True)
    return [waypoint(route.network, *row, query) for row in rows]


def route_document(offer: Offer, query: RouteQuery) -> Document:
    route = offer.plan.route
    duration_s = round(route.duration_s, 1)
    document: Document = {
        "distance": round(route.distance_m, 1),
        "duration": duration_s,
        "weight": duration_s,
        "weight_name": "duration",
        "legs": [_leg(route.network, leg, stop, query) for leg, stop in legs_with_stops(route)],
    }
    if query.overview in ("simplified", "full"):
        first, *rest = (np.array(leg_line(leg)) for leg in route.legs)
        lat, lon = np.concatenate([first, *(line[:, 1:] for line in rest)], axis=1)
        kept = thinned(lat, lon) if query.overview == "simplified" else slice(None)
        document["geometry"] = _geometry(lat[kept], lon[kept], query)
    if query.soc_pct is not None:
        ours: Any = own.route_document(route, offer.resolved)
        choice = (offer.resolved.choice or Choice()).with_stations_of(offer.plan)
        document |= {name: ours[name] for name in _OF_OUR_ROUTE}
        document["choice"] = own.choice_document(choice, offer.resolved.seed)
    return document


def _geometry(lat: Floats, lon: Floats, query: RouteQuery) -> str | Document:
    if query.geometries == "geojson":
        return {"type": "LineString", "coordinates": np.column_stack([lon, lat]).round(6).tolist()}
    if query.geometries == "polyline":
        return encode_polyline(lat / 10, lon / 10)  # which leaves five decimals
    return encode_polyline(lat, lon)


def _pieces(lat: Floats, lon: Floats, cuts: Longs, query: RouteQuery) -> Sequence[str | Document]:
    """Return the geometry of a line from each cut to the next."""
    if query.geometries == "geojson":
        points = ([*range(a, b + 1)] if b > a else [a, a] for a, b in pairwise(cuts.tolist()))
        return [_geometry(lat[each], lon[each], query) for each in points]
    scale = 10 if query.geometries == "polyline" else 1
    return encode_pieces(lat / scale, lon / scale, cuts)


def _leg(network: Network, leg: Leg, stop: Stop | None, query: RouteQuery) -> Document:
    """Describe a leg. Its time includes the stop that it ends at, so that the legs add up."""
    stop_s = stop.leave_s - stop.arrive_s if stop else 0.0
    duration_s = round(leg.drive_s + stop_s, 1)
    document: Document = {
        "distance": round(leg.distance_m, 1),
        "duration": duration_s,
        "weight": duration_s,
        "summary": "",
        "steps": [],
    }
    if query.steps:
        steps, lat, lon, cuts = leg_steps(network, leg)
        steps[-1] = steps[-1]._replace(duration_s=round(stop_s, 1))
        worded, lines = (
            word_steps(steps, leg, stop, query.voice_units),
            _pieces(lat, lon, cuts, query),
        )
        document["steps"] = list(map(_step, steps, worded, lines, repeat(query)))
        document["summary"] = _summary(steps)
    if query.overview == "by_legs":
        document["geometry"] = _geometry(*leg_line(leg), query)
    if query.annotations != "false":
        document["annotation"] = _annotation(Course.of(leg), query.annotation_names)
    if stop:
        document["stop"] = own.stop_document(stop)
    return document


def _summary(steps: list[Step]) -> str:
    """Name the two roads that a leg drives farthest on, in the order driven."""
    driven_m: dict[str, float] = {}
    for step in steps:
        if name := step.sign.name or step.sign.ref:
            driven_m[name] = driven_m.get(name, 0) + step.distance_m
    longest = sorted(driven_m, key=driven_m.__getitem__)[-2:]
    return ", ".join(name for name in driven_m if name in longest)


def _annotation(course: Course, names: list[str]) -> Document:
    lat, lon = course.lat, course.lon
    drawn_m = np.append(0, (great_circle_m(lat[:-1], lon[:-1], lat[1:], lon[1:]) + 1e-6).cumsum())
    distance_m, duration_s = (
        np.diff(np.interp(drawn_m, drawn_m[course.point], along))
        for along in (course.along_m, course.along_s)
    )
    columns = {
        "distance": distance_m.round(2),
        "duration": duration_s.round(2),
        "weight": duration_s.round(2),
        "speed": (distance_m / duration_s.clip(1e-9)).round(1),
        "datasources": np.zeros(len(distance_m), int),
    }
    return {name: columns[name].tolist() for name in names}


def _step(step: Step, words: Wording, geometry: str | Document, query: RouteQuery) -> Document:
    sign, location = step.sign, [step.lon, step.lat]
    distance_m, duration_s = step.distance_m, step.duration_s
    manoeuvre: Document = {
        "type": step.type,
        "location": location,
        "bearing_before": step.before_deg,
        "bearing_after": step.after_deg,
        "instruction": words.instruction,
    }
    document: Document = {
        "distance": distance_m,
        "duration": duration_s,
        "weight": duration_s,
        "geometry": geometry,
        "name": sign.name,
        "mode": "ferry" if step.by_ferry else "driving",
        "driving_side": "left" if step.keeps_left else "right",
        "maneuver": manoeuvre,
        "intersections": [_intersection(step, location)],
    }
    if step.modifier:
        manoeuvre["modifier"] = step.modifier
    if step.exit:
        manoeuvre["exit"] = step.exit
    if sign.ref:
        document["ref"] = sign.ref
    if signed := destinations(sign):
        document["destinations"] = signed
    if sign.exit_number:
        document["exits"] = sign.exit_number
    if query.banner_instructions:
        components = [{"text": words.banner, "type": "text"}]
        primary = {"text": words.banner, "type": words.ahead.type, "components": components}
        if words.ahead.modifier:
            primary["modifier"] = words.ahead.modifier
        document["bannerInstructions"] = [{"distanceAlongGeometry": distance_m, "primary": primary}]
    if query.voice_instructions:
        document["voiceInstructions"] = [
            {"distanceAlongGeometry": metres, "announcement": text} for metres, text in words.voice
        ]
    return document


def _intersection(step: Step, location: list[float]) -> Document:
    """Describe the junction of a manoeuvre by the two roads of it that are driven."""
    back_deg, on_deg = (step.before_deg + 180) % 360, step.after_deg
    if step.type == "depart":
        return {"location": location, "bearings": [on_deg], "entry": [True], "out": 0}
    if step.type == "arrive":
        return {"location": location, "bearings": [back_deg], "entry": [True], "in": 0}
    out = int(back_deg < on_deg)
    bearings = [back_deg, on_deg] if out else [on_deg, back_deg]
    entry = [not out, bool(out)]
    return {"location": location, "bearings": bearings, "entry": entry, "in": 1 - out, "out": out}
