"""Simulates drivers, and records what the server has acknowledged to them."""

import random
import time
from collections import Counter
from datetime import UTC, datetime, timedelta
from itertools import count
from typing import Any, ClassVar
from uuid import uuid4

import numpy as np
from locust import FastHttpUser, task

from app.roads.polyline import decode_polyline

_RETRIES, _RETRY_AFTER_S = 40, 0.5
_STATIONS_REPORTED_ON = 50
_POINTS_AT_ONCE = 20
Document = dict[str, Any]


class LoadRun:
    """The state that all drivers share: the trips to draw from, and the record for the audit."""

    def __init__(self, stations: list[Document], vehicle: str, seed: int) -> None:
        if len(stations) < 2:
            raise SystemExit("Trips run between stations, and this server has fewer than two.")
        self.name, self.stations, self.vehicle = f"load-{uuid4().hex[:8]}", stations, vehicle
        self.random, self.numbers = random.Random(seed), count()
        # Each report has a wait at one of these, so that the audit can count what was learned.
        self.watched = [station["id"] for station in stations[:_STATIONS_REPORTED_ON]]
        self.statuses: Counter[int] = Counter()  # 0 where the connection failed
        self.booked: dict[str, list[str]] = {}  # the reservations last acknowledged, by trip
        self.reported: dict[str, str] = {}  # the station, by trip
        # Sent, but never answered, so the server may or may not have acted on it.
        self.unsure_trips: set[str] = set()
        self.unsure_reports: Counter[str] = Counter()

    def journey(self) -> Document:
        """Draw a trip between two random stations that departs in 1 to 48 hours."""
        origin, destination = map(_position, self.random.sample(self.stations, 2))
        depart_at = datetime.now(UTC) + timedelta(hours=self.random.uniform(1, 48))
        return {
            "origin": origin,
            "destination": destination,
            "vehicle": self.vehicle,
            "soc_pct": self.random.randint(50, 100),
            "depart_at": depart_at.isoformat(),
        }


class Driver(FastHttpUser):
    """A Locust user that quotes, books, drives, replans and reports trips without pause."""

    abstract = True
    network_timeout = connection_timeout = 30.0
    shared: ClassVar[LoadRun]
    replicas: ClassVar[list[str]]

    def on_start(self) -> None:
        self._open: list[tuple[str, Document]] = []
        self._unsent: list[Document] = []  # the telemetry of the latest trip

    @task(12)
    def quote(self) -> None:
        self._send("quote", "/v1/routes", self.shared.journey())

    @task(4)
    def book(self) -> None:
        run = self.shared
        name = f"{run.name}-{next(run.numbers)}"
        journey = run.journey() | {"vehicle_id": name}
        status, trip = self._insist("book", "/v1/trips", journey, {"Idempotency-Key": name})
        if status == 201:
            run.booked[trip["id"]] = reservation_ids(trip)
            self._open.append((trip["id"], journey))
            self._unsent = _first_leg(trip, pace=run.random.uniform(0.9, 1.2))

    @task(5)
    def drive(self) -> None:
        if not self._open or not self._unsent:
            return
        points, self._unsent = self._unsent[:_POINTS_AT_ONCE], self._unsent[_POINTS_AT_ONCE:]
        body = {"vehicle_id": self._open[-1][1]["vehicle_id"], "points": points}
        self._send("telemetry", "/v1/telemetry", body)

    @task(1)
    def replan(self) -> None:
        if not self._open:
            return
        run, (trip_id, journey) = self.shared, self._open[-1]
        late = datetime.fromisoformat(journey["depart_at"]) + timedelta(minutes=10)
        body = {"position": journey["origin"], "soc_pct": 75, "at": late.isoformat()}
        status, trip = self._send("replan", f"/v1/trips/{trip_id}/replan", body)
        if status == 200:
            run.booked[trip_id] = reservation_ids(trip)
        elif _is_transient(status):
            run.unsure_trips.add(trip_id)

    @task(3)
    def report(self) -> None:
        if not self._open:
            return
        run, (trip_id, _) = self.shared, self._open.pop(0)
        station_id = run.random.choice(run.watched)
        body = {"stops": [{"station_id": station_id, "wait_s": run.random.randint(0, 120)}]}
        run.unsure_reports[station_id] += 1
        status, receipt = self._insist("report", f"/v1/trips/{trip_id}/report", body)
        run.unsure_reports[station_id] -= not _is_transient(status)
        if status == 200 and receipt["accepted"]:
            run.reported[trip_id] = station_id

    def _insist(
        self, name: str, path: str, body: Document, headers: dict[str, str] | None = None
    ) -> tuple[int, Document]:
        """Send a request, retrying as a vehicle would, with the same key and body."""
        for _ in range(_RETRIES):
            status, answer = self._send(name, path, body, headers)
            if not _is_transient(status) and status != 409:
                break
            time.sleep(_RETRY_AFTER_S)
        return status, answer

    def _send(
        self, name: str, path: str, body: Document, headers: dict[str, str] | None = None
    ) -> tuple[int, Document]:
        url = self.shared.random.choice(self.replicas) + path  # so a retry may reach another
        sent = self.client.post(url, json=body, name=name, headers=headers, catch_response=True)
        with sent as answer:
            status = answer.status_code or 0
            try:
                document = answer.json() if name != "quote" and 200 <= status < 300 else {}
            except (ValueError, TypeError, OSError):
                status, document = 0, {}  # cut off half way
            self.shared.statuses[status] += 1
            if status == 422:
                answer.success()  # random stations may be out of each other's reach
        if status == 0:
            time.sleep(_RETRY_AFTER_S)
        return status, document


def _first_leg(trip: Document, pace: float) -> list[Document]:
    """Return the telemetry of the first half of a trip's first leg, at `pace` times its time."""
    leg, depart_at = trip["route"]["legs"][0], datetime.fromisoformat(trip["route"]["depart_at"])
    line, shares = decode_polyline(leg["geometry"]), np.linspace(0, 0.5, 5 * _POINTS_AT_ONCE)
    along = np.append(0, np.hypot(*np.diff(line, axis=0).T).cumsum())
    lats, lons = (np.interp(shares * along[-1], along, column).tolist() for column in line.T)
    used_pct = leg["departure_soc_pct"] - leg["arrival_soc_pct"]
    return [
        {
            "at": (depart_at + timedelta(seconds=pace * share * leg["drive_s"])).isoformat(),
            "lat": lat,
            "lon": lon,
            "soc_pct": round(leg["departure_soc_pct"] - share * used_pct),
        }
        for share, lat, lon in zip(shares.tolist(), lats, lons, strict=True)
    ]


def _is_transient(status: int) -> bool:
    return status in (0, 429) or status >= 500


def _position(station: Document) -> Document:
    return {"lat": station["lat"], "lon": station["lon"]}


def reservation_ids(trip: Document) -> list[str]:
    return [stop["reservation"]["id"] for stop in trip["route"]["stops"]]
