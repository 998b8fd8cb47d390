"""Lays a trip's route out as one line, with the time and charge that were planned along it."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from app.arrays import Floats
from app.instants import epoch_s
from app.learning.validation.links import BookedLeg
from app.roads.geo import METRES_PER_DEGREE, Point, great_circle_m
from app.roads.network import Network
from app.roads.polyline import decode_polyline
from app.roads.sums import DISTANCE_M, TIME_S
from app.service.reports.booked_legs import booked_legs
from app.service.telemetry.points import apart_m
from app.service.trips.progress import SAME_SPOT_M
from app.storage.fleet import Fix
from app.storage.trips import StoredTrip
from app.vehicles.energy import consumption

_SPACING_M = 40.0  # closer points of a route's shape are dropped
_BULKY = ("geometry", "links", "profile")


class Halt(NamedTuple):
    """A place at which a leg ends: a stop, a via point or the destination.

    `place` is where it was asked for, and `road_end` is the nearest point of the route.
    """

    along_m: float
    place: Point
    road_end: Point
    stay_s: float = 0.0
    opens_s: float = 0.0
    stop: Mapping[str, Any] | None = None
    stop_index: int = -1  # in the trip's reservations

    @property
    def gain_pct(self) -> float:
        """The charge that is to be added here."""
        stop = self.stop
        return float(stop["departure_soc_pct"] - stop["arrival_soc_pct"]) if stop else 0.0

    def away_m(self, fix: Fix) -> float:
        """Return how far a vehicle is from here. At a stop, only the station itself counts."""
        away_m = apart_m(fix, self.place)
        return away_m if self.stop else min(away_m, apart_m(fix, self.road_end))

    def is_near(self, fix: Fix) -> bool:
        """Return whether a vehicle may be on the unmapped way between the road and this place."""
        return apart_m(fix, self.place) <= SAME_SPOT_M + 1.5 * apart_m(self.place, self.road_end)


class Feet(NamedTuple):
    """The points of a course's pieces that are nearest to a position, with an entry per piece."""

    away_m: Floats
    along_m: Floats
    leads_deg: Floats


class Course:
    """One route of a trip, ready for placing a vehicle on it. A place is a distance along it."""

    def __init__(self, trip: StoredTrip, network: Network, *, is_first: bool) -> None:
        legs, journey = trip.route["legs"], trip.resolved.journey
        rates = consumption(journey.vehicle, journey.payload_kg, journey.temperature_c)
        pct_per_sum = rates.kwh_per_sum() * 100 / journey.vehicle.battery_kwh
        rows, before = [], np.zeros(5)
        for leg, booked in zip(legs, booked_legs(trip, network), strict=True):
            rows.append(before + _leg_rows(leg, booked, network, pct_per_sum))
            before[2:] = rows[-1][-1, 2:]
        lat, lon, self._along_m, self._drive_s, self._used_pct = np.concatenate(rows).T.copy()
        self._lat, self._lon = lat, np.unwrap(lon, period=360)
        self.halts = list(_halts(trip, [each[-1] for each in rows]))
        self._ends_m = [halt.along_m for halt in self.halts]
        self._stays_s = np.cumsum([0, *(halt.stay_s for halt in self.halts)])
        self._gains_pct = np.cumsum([0, *(halt.gain_pct for halt in self.halts)])
        start = Point(lat.item(0), lon.item(0))
        # A replanned trip keeps the origin that it was booked with, but a tour does not.
        self.start = Halt(0.0, journey.origin if is_first or trip.tour else start, start)
        self.depart_s = epoch_s(trip.route["depart_at"])
        self.arrive_s = epoch_s(trip.route["arrive_at"])
        lean = [{name: leg[name] for name in leg if name not in _BULKY} for leg in legs]
        self.trip = trip._replace(route={**trip.route, "legs": lean})

    def __len__(self) -> int:
        """Return the number of points of the line."""
        return len(self._along_m)

    def leg_at(self, along_m: float) -> int:
        return min(bisect_left(self._ends_m, along_m), len(self._ends_m) - 1)

    def legs_ending(self, from_m: float, to_m: float) -> range:
        return range(bisect_left(self._ends_m, from_m), bisect_right(self._ends_m, to_m))

    def drive_s(self, from_m: float, to_m: Any) -> Any:
        """Return the planned driving time from one place to another, or to each of several."""
        return self._between(self._drive_s, from_m, to_m)

    def used_pct(self, from_m: float, to_m: Any) -> Any:
        """Return the charge that the plan uses from one place to another, or to each of several."""
        return self._between(self._used_pct, from_m, to_m)

    def peak_used_pct(self, from_m: float, to_m: float) -> float:
        """Return the most charge that is used up at any point between two places."""
        first, end = self._along_m.searchsorted((from_m, to_m))
        return float(self.used_pct(from_m, np.append(self._along_m[first:end], to_m)).max())

    def halting(self, leg: int, to_m: Floats) -> tuple[Floats, Floats]:
        """Return the planned time at halts, and charge added, from `leg` on until each place."""
        until = np.maximum(np.searchsorted(self._ends_m, to_m), leg)
        stays_s, gains_pct = self._stays_s, self._gains_pct
        return stays_s[until] - stays_s[leg], gains_pct[until] - gains_pct[leg]

    def feet(self, fix: Fix, from_m: float, to_m: float) -> Feet:
        """Return the nearest point of each piece between two places, if it is near the vehicle."""
        first = min(max(int(self._along_m.searchsorted(from_m)) - 1, 0), len(self) - 2)
        span = slice(first, max(int(self._along_m.searchsorted(to_m)), first + 1) + 1)
        along_m = self._along_m[span]
        lon = fix.lon + 360 * round((self._lon.item(first) - fix.lon) / 360)
        # Offsets are complex, with north as the real part, so that an angle is a bearing.
        east = 1j * math.cos(math.radians(fix.lat))
        offsets = self._lat[span] - fix.lat + (self._lon[span] - lon) * east
        steps, length_m = offsets[1:] - offsets[:-1] + 1e-12, along_m[1:] - along_m[:-1] + 1e-9
        on_piece_m = -(offsets[:-1] / steps).real * length_m + along_m[:-1]
        low_m, high_m = np.maximum(along_m[:-1], from_m), np.minimum(along_m[1:], to_m)
        foot_m = np.minimum(np.maximum(on_piece_m, low_m), high_m)
        share = (foot_m - along_m[:-1]) / length_m
        away_m = np.abs(offsets[:-1] + share * steps) * METRES_PER_DEGREE
        near = away_m <= SAME_SPOT_M
        return Feet(away_m[near], foot_m[near], np.angle(steps[near], deg=True))

    def _between(self, totals: Floats, from_m: float, to_m: Any) -> Any:
        return np.interp(to_m, self._along_m, totals) - np.interp(from_m, self._along_m, totals)


def _leg_rows(
    leg: Mapping[str, Any], booked: BookedLeg, network: Network, pct_per_sum: Floats
) -> Floats:
    """Return latitude, longitude, distance, driving time and charge used, at points of a leg.

    The leg's totals are spread as the map spreads them, or evenly if its links are not known.
    """
    line = decode_polyline(leg["geometry"])
    line = line if len(line) > 1 else line.repeat(2, axis=0)
    along_m = np.append(0, great_circle_m(*line[:-1].T, *line[1:].T).cumsum())
    # Both ends of a long piece stay, so that no corner is cut by more than the spacing.
    changes = np.diff(along_m // _SPACING_M) > 0
    is_long = np.diff(along_m) > _SPACING_M
    kept = np.append(True, changes) | np.append(is_long, True)
    line, along_m = line[kept], along_m[kept]
    share = along_m / along_m[-1] if along_m[-1] else np.linspace(0, 1, len(line))
    time_share, used_pct = share, np.zeros(len(line))
    sums = network.sums_along(booked.link, booked.driven).astype(float).cumsum(axis=0)
    if len(sums) and sums[-1, DISTANCE_M] > 0 and sums[-1, TIME_S] > 0:
        link_share = np.append(0, sums[:, DISTANCE_M] / sums[-1, DISTANCE_M])
        time_share = np.interp(share, link_share, np.append(0, sums[:, TIME_S] / sums[-1, TIME_S]))
        used_pct = np.interp(share, link_share, np.append(0, sums @ pct_per_sum))
    used_pct += share * (leg["departure_soc_pct"] - leg["arrival_soc_pct"] - used_pct[-1])
    return np.column_stack([line, along_m, time_share * leg["drive_s"], used_pct])


def _halts(trip: StoredTrip, last_rows: list[Floats]) -> Iterator[Halt]:
    journey = trip.resolved.journey
    stops = enumerate(trip.route["stops"], len(trip.earlier_stops))
    via = iter(journey.via[trip.via_passed :])
    for leg, row in zip(trip.route["legs"], last_rows, strict=True):
        along_m, road_end = row.item(2), Point(row.item(0), row.item(1))
        if leg["ends_at"] == "stop":
            index, stop = next(stops)
            place, stay_s = Point(stop["lat"], stop["lon"]), stop["wait_s"] + stop["service_s"]
            yield Halt(along_m, place, road_end, stay_s, stop=stop, stop_index=index)
        elif leg["ends_at"] == "via":
            point = next(via)
            yield Halt(along_m, point.point, road_end, point.dwell_s, point.opens_s or 0.0)
        else:
            yield Halt(along_m, journey.destination, road_end)
