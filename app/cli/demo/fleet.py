"""Books trips for the demo's vehicles, and sends their telemetry on a clock that runs fast."""

import time
from contextlib import suppress
from typing import Any

from app.cli.demo.server import DemoServer, RefusedError
from app.cli.terminal import show, tell
from app.errors import VoltwayError
from app.importers.demo import read_demo_towns
from app.instants import epoch_s, instant
from app.simulation.playback import Playback

_JOURNEYS = (
    ("Phoenix", "Flagstaff"),
    ("Tucson", "Phoenix"),
    ("Kingman", "Winslow"),
    ("Yuma", "Casa Grande"),
    ("Show Low", "Phoenix"),
    ("Wickenburg", "Prescott"),
    ("Safford", "Payson"),
    ("Parker", "Buckeye"),
)
_MODEL, _START_PCT = "car-60kwh", 66
_POINT_EVERY_S, _SEND_EVERY_S = 30, 2
# The first vehicle starts in a jam, which makes it five minutes late after six of its minutes.
_JAM_S, _JAM_PACE = 1_800, 0.15


class _Vehicle:
    """Shuttles between two towns along the routes that the server gives it."""

    def __init__(self, server: DemoServer, number: int, start_s: float) -> None:
        self.id = f"demo-{number + 1}"
        self._server = server
        # Once every journey is taken, the next vehicles drive them the other way.
        lap, journey = divmod(number, len(_JOURNEYS))
        self._ends = _JOURNEYS[journey][:: -1 if lap % 2 else 1]
        self._at_s = start_s
        self._jam_until_s = start_s + _JAM_S * (number == 0)
        self._soc_pct: float = _START_PCT + 3 * (number % 5)
        self._trip_id: str | None = None
        self._playback: Playback | None = None

    def reset(self) -> None:
        """Clear away what an earlier run has left of this vehicle."""
        self.cancel()
        with suppress(RefusedError):
            self._server.call("DELETE", f"fleet/{self.id}")

    def cancel(self) -> None:
        self._server.call("POST", "trips/cancel", {"vehicle_id": self.id})

    def drive_until(self, now_s: float) -> None:
        """Send the points up to `now_s`, on the route that the trip has now."""
        trip = self._server.call("GET", f"trips/{self._trip_id}") if self._trip_id else self._book()
        if trip["status"] not in ("booked", "needs_replan"):
            show(f"{self.id}: its trip to {self._ends[1]} is {trip['status']}.")
            self._trip_id, self._ends = None, self._ends[::-1]
            return
        route = trip["route"]
        if self._playback is None or not self._playback.plays(route):
            self._playback = Playback(route, max(self._at_s - epoch_s(route["depart_at"]), 0))
        points = []
        while self._at_s <= now_s:
            points.append({"at": instant(self._at_s), **self._playback.point()})
            pace = _JAM_PACE if self._at_s < self._jam_until_s else 1
            self._playback.elapsed_s += _POINT_EVERY_S * pace
            self._at_s += _POINT_EVERY_S
            if self._playback.elapsed_s > route["duration_s"] + 4 * _POINT_EVERY_S:
                break
        if points:
            self._soc_pct = points[-1]["soc_pct"]
            self._server.call("POST", "telemetry", {"vehicle_id": self.id, "points": points})

    def _book(self) -> Any:
        places = {t.name: {"lat": t.lat, "lon": t.lon} for t in read_demo_towns().values()}
        origin, destination = self._ends
        request = {
            "vehicle_id": self.id,
            "vehicle": _MODEL,
            "origin": places[origin],
            "destination": places[destination],
            "soc_pct": self._soc_pct,
            "arrival_pct": 25,
            "depart_at": instant(self._at_s),
            "include": ["profile"],
        }
        trip = self._server.call("POST", "trips", request)
        self._trip_id = trip["id"]
        show(f"{self.id} leaves {origin} for {destination}.")
        return trip


def drive_fleet(server: DemoServer, count: int, duration_s: float, speed: int) -> None:
    """Drive `count` vehicles for `duration_s`, and then cancel the trips that are still open."""
    began_s, start_s = time.monotonic(), time.time()
    vehicles = [_Vehicle(server, number, start_s) for number in range(count)]
    for vehicle in vehicles:
        vehicle.reset()
    show(f"Open {server.url}/#fleet to watch. demo-1 will run late. Ctrl-C stops.")
    try:
        while (elapsed_s := time.monotonic() - began_s) < duration_s:
            server.check_is_demo()
            for vehicle in vehicles:
                try:
                    vehicle.drive_until(start_s + elapsed_s * speed)
                except RefusedError as error:
                    tell(f"{vehicle.id}: {error}", style="yellow")
            time.sleep(max(began_s + elapsed_s + _SEND_EVERY_S - time.monotonic(), 0))
    finally:
        with suppress(VoltwayError):
            for vehicle in vehicles:
                vehicle.cancel()
    show("The demo is over, and its open trips are cancelled.")
