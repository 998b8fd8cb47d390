"""Works out, from where a vehicle is, which stops and via points of its route lie behind it."""

from collections.abc import Iterator
from typing import NamedTuple

from app.instants import epoch_s
from app.roads.geo import Point, great_circle_m
from app.roads.polyline import decode_polyline
from app.roads.projection import project
from app.storage.reservations import Reservation
from app.storage.trips import StoredTrip

# Covers GPS error, the other carriageway and a forecourt.
SAME_SPOT_M = 200
_ANY_LEG = slice(None)


class Behind(NamedTuple):
    """The part of a trip that is done: the number of via points passed, and the stops made."""

    via_passed: int
    made: list[Reservation]


class _Stretch(NamedTuple):
    """A leg, with how far the vehicle is from it, and how many stops and via points precede it."""

    away_m: float
    starts_s: float
    ends_s: float
    stops: int
    via: int


def find_behind(
    trip: StoredTrip, position: Point, soc_pct: float, at_s: float, legs: slice = _ANY_LEG
) -> Behind:
    """Work out which via points and stops a vehicle at `position` has left behind.

    A stop counts as made if the vehicle checked in, or if its reservation had started by `at_s` and
    the vehicle is past it. At the station itself, past means having gained over half the planned
    charge. `legs` limits the search to the legs that the vehicle can be on.
    """
    stretch = _current_stretch(trip, position, at_s, legs)
    made = []
    for index, (stop, entry) in enumerate(trip.stops):
        if is_there(position, Point(stop["lat"], stop["lon"])):
            passed = 2 * soc_pct > stop["arrival_soc_pct"] + stop["departure_soc_pct"]
        else:
            passed = index < stretch.stops
        presumed = passed and entry.status != "cancelled" and entry.starts_at.timestamp() <= at_s
        if presumed or is_known_made(trip, index):
            made.append(entry)
    return Behind(stretch.via, made)


def is_known_made(trip: StoredTrip, index: int) -> bool:
    """Return whether a stop is known to be made, from a check-in or from an earlier replan."""
    return index < len(trip.earlier_stops) or trip.reservations[index].checked_in_at is not None


def _current_stretch(trip: StoredTrip, position: Point, at_s: float, legs: slice) -> _Stretch:
    """Return the nearest leg after the last check-in. Where legs share a road, the time decides."""
    known = [n + 1 for n in range(len(trip.reservations)) if is_known_made(trip, n)]
    possible = list(_stretches(trip, position))[legs]
    ahead = [leg for leg in possible if leg.stops >= max(known, default=0)] or possible[-1:]
    # A vehicle that is late to set out on a round trip must not be taken for one that is back.
    start = decode_polyline(trip.route["legs"][0]["geometry"])[0]
    if is_there(position, Point(*start)):
        return ahead[0]
    near_m = min(leg.away_m for leg in ahead) + SAME_SPOT_M
    near = (leg for leg in ahead if leg.away_m <= near_m)
    return min(near, key=lambda leg: max(leg.starts_s - at_s, at_s - leg.ends_s))


def _stretches(trip: StoredTrip, position: Point) -> Iterator[_Stretch]:
    stops, via = len(trip.earlier_stops), trip.via_passed
    for leg, starts_s in zip(trip.route["legs"], leg_starts_s(trip), strict=True):
        away_m = project(decode_polyline(leg["geometry"]), position).away_m
        yield _Stretch(away_m, starts_s, starts_s + leg["drive_s"], stops, via)
        stops += leg["ends_at"] == "stop"
        via += leg["ends_at"] == "via"


def legs_after(trip: StoredTrip, via_passed: int) -> Iterator[int]:
    """Yield the numbers of the legs from the last via point passed to the next waypoint."""
    via = trip.via_passed
    for number, leg in enumerate(trip.route["legs"]):
        if via == via_passed:
            yield number
        via += leg["ends_at"] == "via"


def leg_starts_s(trip: StoredTrip) -> Iterator[float]:
    """Yield the time at which each leg of the route was planned to begin."""
    stops, via = iter(trip.route["stops"]), iter(trip.resolved.journey.via[trip.via_passed :])
    starts_s = epoch_s(trip.route["depart_at"])
    for leg in trip.route["legs"]:
        yield starts_s
        if leg["ends_at"] == "stop":
            starts_s = epoch_s(next(stops)["leave_at"])
        elif leg["ends_at"] == "via":
            point = next(via)
            starts_s = max(starts_s + leg["drive_s"], point.opens_s or 0) + point.dwell_s


def is_there(position: Point, place: Point) -> bool:
    """Return whether `position` is near enough to `place` to count as being at it."""
    return bool(great_circle_m(*position, *place) <= SAME_SPOT_M)
