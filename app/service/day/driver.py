"""Drives one simulated vehicle along its route, with the times and energy of its own fortune.

A driver who is early waits for the start of the hold. One who is late takes any unit that is free,
unless telemetry has moved the hold. Nobody at a station enforces reservations.

Among other drivers' traffic a hold is worth less. So the driver asks for a replan shortly before
each stop, and joins the queue on arrival.
"""

from collections.abc import Generator
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import simpy

from app.errors import ConflictError, NoRouteError, OutOfRangeError
from app.instants import epoch_s, instant
from app.service.day.stage import Process, Stage
from app.service.telemetry.points import TelemetryRequest
from app.service.trips.documents import LegDocument, RouteDocument, StopDocument
from app.service.trips.requests import ReplanRequest
from app.simulation.day.fortune import Fortune
from app.simulation.day.lines import Line
from app.simulation.day.outcome import Outcome, Visit
from app.stations.station import Charger
from app.vehicles.charging import ChargeCurve, power_limit_kw

_REPORT_EVERY_S, _LOOK_EVERY_S, _READINGS_PER_CHARGE = 300.0, 120.0, 4
_LOOK_AHEAD_S = 240.0

Step = Generator[simpy.Event, Any, bool]  # it returns False if the route was replaced meanwhile


class Practice(NamedTuple):
    """A way for a fleet to use the service."""

    name: str
    books: bool = True
    has_slack: bool = False
    sends_telemetry: bool = False
    meets_traffic: bool = False
    has_live_status: bool = False


class Driver:
    """One vehicle's day, as a process of the simulation."""

    def __init__(
        self, stage: Stage, practice: Practice, number: int, fortune: Fortune, outcome: Outcome
    ) -> None:
        self._stage, self._practice, self._outcome = stage, practice, outcome
        self._number, self._fortune = number, fortune
        self._request = stage.request(number, fortune, auto_replan=practice.sends_telemetry)
        self._model = stage.voltway.vehicles.resolve(self._request.vehicle)
        self._soc_pct, self._stops_made = fortune.soc_pct, 0
        self._position: dict[str, float] = {}
        self._trip_id = ""
        self._stops_looked_at = 0
        self._route: RouteDocument

    def run(self) -> Process:
        """Ask for a route at the time of departure, and drive it to its end."""
        stage, booked_s = self._stage, self._stage.start_s + self._fortune.depart_s
        yield stage.until(booked_s)
        try:
            self._ask()
        except (NoRouteError, OutOfRangeError):
            self._outcome.refused += 1
            return
        self._position = Line(self._route["legs"][0]["geometry"]).position(0)
        yield from self._stand(stage.until(booked_s + self._fortune.delay_s))
        while not (yield from self._follow_route()):
            pass
        self._outcome.duration_s[self._number] = stage.clock.now - booked_s

    def _ask(self) -> None:
        voltway = self._stage.voltway
        if self._practice.books:
            trip = voltway.trips.book(self._request)
            self._trip_id, self._route = trip["id"], trip["route"]
        else:
            self._route = voltway.quotes.quote(self._request)

    def _follow_route(self) -> Step:
        for number, leg in enumerate(self._route["legs"]):
            if not (yield from self._drive(number, leg)):
                return False
            if leg["ends_at"] == "stop" and not (yield from self._stop(number)):
                return False
        self._report(speed_kmh=0)
        return True

    def _drive(self, number: int, leg: LegDocument) -> Step:
        pace, energy = self._fortune.on_leg(self._stops_made)
        line = Line(leg["geometry"])
        usual_s, usual_kwh = self._stage.as_mapped(line)
        takes_s, used_pct = pace * usual_s, 100 * energy * usual_kwh / self._model.battery_kwh
        driven_s, start_pct = 0.0, self._soc_pct
        while driven_s < takes_s:
            step_s = _REPORT_EVERY_S if self._practice.sends_telemetry else takes_s
            if looks := leg["ends_at"] == "stop" and self._wants_to_look():
                step_s = max(takes_s - _LOOK_AHEAD_S, 0)
            step_s, driven_s = min(step_s, takes_s - driven_s), min(driven_s + step_s, takes_s)
            yield self._stage.clock.timeout(step_s)
            self._position = line.position(driven_s / takes_s)
            self._soc_pct = start_pct - used_pct * driven_s / takes_s
            if driven_s < takes_s and not self._report(speed_kmh=3.6 * leg["distance_m"] / takes_s):
                return False
            if looks and not self._look_ahead(number):
                return False
        self._outcome.ran_empty += self._soc_pct < 0
        return True

    def _wants_to_look(self) -> bool:
        return self._practice.meets_traffic and self._stops_looked_at <= self._stops_made

    def _look_ahead(self, number: int) -> bool:
        """Replan before a stop, and return whether the route is still the same.

        Only a replan that changes the station counts in the outcome.
        """
        self._stops_looked_at = self._stops_made + 1
        state = {"position": self._position, "soc_pct": max(self._soc_pct, 0)}
        request = ReplanRequest.model_validate(state | {"at": instant(self._stage.clock.now)})
        before = self._route
        try:
            self._route = self._stage.voltway.replans.replan(self._trip_id, request)["route"]
        except (ConflictError, NoRouteError, OutOfRangeError):
            return True
        self._outcome.replans += [s["station_id"] for s in self._route["stops"][:1]] != [
            before["stops"][number]["station_id"]
        ]
        return False

    def _stop(self, number: int) -> Step:
        stage, clock = self._stage, self._stage.clock
        if self._trip_id and not self._practice.sends_telemetry:
            self._route = stage.voltway.trips.read(self._trip_id)["route"]
        held = self._route["stops"][number]["reservation"]
        in_time = bool(
            held and held["status"] == "reserved" and clock.now <= epoch_s(held["arrive_by"])
        )
        if not self._report(speed_kmh=0):
            return False
        stop = self._route["stops"][number]
        held = stop["reservation"]
        waits = not self._practice.meets_traffic
        while waits and (starts_s := self._hold_starts_s(number)) > clock.now:
            yield stage.until(min(starts_s, clock.now + _LOOK_EVERY_S))
            if not self._report(speed_kmh=0):
                return False
        if held and not self._practice.sends_telemetry:
            with suppress(ConflictError):
                stage.voltway.reservations.check_in(held["id"])
        due_s, is_same_route = clock.now, True
        with stage.pool(stop["station_id"], stop["pool"]).request() as unit:
            if not (yield from self._stand(unit)):
                return False
            self._outcome.visits.append(Visit(in_time, round(clock.now - due_s)))
            is_same_route = yield from self._charge(stop)
        self._stops_made += 1
        return self._report(speed_kmh=0, charging=False) and is_same_route

    def _hold_starts_s(self, number: int) -> float:
        held = self._route["stops"][number]["reservation"]
        return epoch_s(held["starts_at"]) if held and held["status"] == "reserved" else 0.0

    def _charge(self, stop: StopDocument) -> Step:
        """Charge to the level planned at the charger's rated power, or swap the battery."""
        kit, clock = self._stage.equipment(stop["station_id"], stop["pool"]), self._stage.clock
        from_pct, to_pct = max(self._soc_pct, 0), max(stop["departure_soc_pct"], self._soc_pct)
        if not isinstance(kit, Charger):
            yield clock.timeout(kit.swap_s)
            self._soc_pct = to_pct
            return True
        curve, kw = ChargeCurve.of(self._model), min(kit.kw, power_limit_kw(self._model, kit))
        levels_pct = np.linspace(from_pct, to_pct, _READINGS_PER_CHARGE)
        is_same_route, per_pct = True, self._model.battery_kwh / 100
        yield clock.timeout(self._request.stop_overhead_s)
        for low_pct, high_pct in pairwise(levels_pct.tolist()):
            is_same_route &= self._report(speed_kmh=0, charging=True)
            yield clock.timeout(curve.seconds(per_pct * low_pct, per_pct * high_pct, kw))
            self._soc_pct = high_pct
        return is_same_route

    def _stand(self, awaited: simpy.Event) -> Step:
        while awaited not in (yield awaited | self._stage.clock.timeout(_REPORT_EVERY_S)):
            if not self._report(speed_kmh=0):
                return False
        return True

    def _report(self, **state: object) -> bool:
        """Send one point, read the trip, and return whether its route is still the same."""
        if not self._practice.sends_telemetry:
            return True
        voltway, soc_pct = self._stage.voltway, round(max(self._soc_pct, 0), 1)
        point = {"at": instant(self._stage.clock.now), "soc_pct": soc_pct} | self._position | state
        sent = {"vehicle_id": self._request.vehicle_id, "points": [point]}
        voltway.telemetry.receive(TelemetryRequest.model_validate(sent))
        before, self._route = self._route, voltway.trips.read(self._trip_id)["route"]
        is_same = before["depart_at"] == self._route["depart_at"]
        self._outcome.replans += not is_same
        return is_same
