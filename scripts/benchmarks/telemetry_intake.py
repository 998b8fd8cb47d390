"""Measures how many points of telemetry one worker takes in, and what that does to its quotes."""

import json
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from itertools import cycle, islice

import numpy as np
from over_http import CITY_PAIRS, Client
from ratios import Ratio
from workshop import Workshop, trip_body

from app.instants import epoch_s, instant
from app.roads.geo import METRES_PER_DEGREE, great_circle_m
from app.roads.polyline import decode_polyline
from app.service.trips.documents import RouteDocument

_POINTS_PER_S, _BATCH, _POINT_EVERY_S, _NOISE_M = 2_000, 60, 5, 5
_VEHICLES, _ROUNDS, _ROUND_S, _CONNECTIONS = 120, 6, 4, 4
_QUOTE_PAUSE_S = 0.01


def intake(workshop: Workshop) -> list[Ratio]:
    """Time French quotes in turns with no telemetry and with 2,000 points a second.

    Every vehicle is on a booked trip, at a pace of its own, so that holds move as well.
    """
    quotes, random = [trip_body(pair) for pair in CITY_PAIRS], np.random.default_rng(workshop.seed)
    with workshop.france().served() as (port, server), ThreadPoolExecutor(_CONNECTIONS) as pool:
        client = Client(port)
        batches = _in_turns([list(_drive(client, n, quotes, random)) for n in range(_VEHICLES)])
        for body in islice(batches, _VEHICLES):
            client.ms("/v1/telemetry", body)
        _quote_ms(port, quotes)
        idle_ms, busy_ms, rates = [], [], []
        for _ in range(_ROUNDS):
            idle_ms += _quote_ms(port, quotes)
            due = list(islice(batches, _ROUND_S * _POINTS_PER_S // _BATCH + 1))
            sent = pool.submit(_send, port, due, _BATCH / _POINTS_PER_S)
            busy_ms += _quote_ms(port, quotes)
            rates.append(sent.result())
        rest, used_s = list(islice(batches, 2 * _VEHICLES)), -sum(server.cpu_times()[:2])
        most = _send(port, rest, 0)
        used_s += sum(server.cpu_times()[:2])
    busy, idle = np.percentile(busy_ms, 95), np.percentile(idle_ms, 95)
    return [
        Ratio("Telemetry, flat out", most, "Target", _POINTS_PER_S, "/s", min_ratio=1),
        Ratio("Points per CPU second", len(rest) * _BATCH / used_s, "Target", _POINTS_PER_S, ""),
        Ratio("Telemetry beside quotes", np.median(rates), "Offered", _POINTS_PER_S, "/s"),
        Ratio("Quote beside it, median", np.median(busy_ms), "Idle", np.median(idle_ms), "ms"),
        Ratio("Quote beside it, p95", busy, "Idle", idle, "ms", max_ratio=2),
    ]


def _drive(
    client: Client, number: int, quotes: Sequence[dict[str, object]], random: np.random.Generator
) -> Iterator[bytes]:
    """Book a trip, and yield the bodies of its telemetry from a random point of its first half."""
    depart_at = datetime.now(UTC) + timedelta(minutes=random.uniform(60, 240))
    vehicle = {"vehicle_id": f"car-{number}"}
    trip = quotes[number % len(quotes)] | vehicle | {"depart_at": depart_at.isoformat()}
    route = json.loads(client.ask("/v1/trips", trip)[1])["route"]
    planned_s, *columns = _planned(route).T
    pace = random.lognormal(0, 0.06)
    driven_s = np.arange(random.uniform(0, planned_s[-1] / 2), planned_s[-1], _POINT_EVERY_S / pace)
    lat, lon, soc_pct = (np.interp(driven_s, planned_s, column) for column in columns)
    lat, lon = random.normal((lat, lon), _NOISE_M / METRES_PER_DEGREE)
    rows = np.column_stack([depart_at.timestamp() + pace * driven_s, lat, lon, soc_pct.round()])
    for first in range(0, min(len(rows), 12 * _BATCH), _BATCH):
        points = [
            {"at": instant(at_s), "lat": north, "lon": east, "soc_pct": pct}
            for at_s, north, east, pct in rows[first : first + _BATCH].tolist()
        ]
        yield json.dumps(vehicle | {"points": points}).encode()


def _planned(route: RouteDocument) -> np.ndarray:
    """Return the time since departure, the position and the charge at each point of a route."""
    starts = [route["depart_at"], *(stop["leave_at"] for stop in route["stops"])]
    rows = []
    for leg, start in zip(route["legs"], starts, strict=True):
        line = decode_polyline(leg["geometry"])
        along_m = np.append(0, great_circle_m(*line[:-1].T, *line[1:].T).cumsum())
        share = along_m / (along_m[-1] or 1)
        at_s = epoch_s(start) - epoch_s(starts[0]) + share * leg["drive_s"]
        soc_pct = np.interp(share, (0, 1), (leg["departure_soc_pct"], leg["arrival_soc_pct"]))
        rows.append(np.column_stack([at_s, line, soc_pct]))
    return np.concatenate(rows)


def _in_turns(drives: list[list[bytes]]) -> Iterator[bytes]:
    for turn in range(max(map(len, drives))):
        yield from (drive[turn] for drive in drives if turn < len(drive))


def _send(port: int, bodies: list[bytes], every_s: float) -> float:
    """Send batches on a fixed schedule, and return how many points were accepted a second."""

    def send_share(first: int) -> int:
        client, accepted = Client(port), 0
        for number in range(first, len(bodies), _CONNECTIONS):
            time.sleep(max(began + number * every_s - time.monotonic(), 0))
            accepted += json.loads(client.ask("/v1/telemetry", bodies[number])[1])["accepted"]
        return accepted

    began = time.monotonic()
    with ThreadPoolExecutor(_CONNECTIONS) as pool:
        accepted = sum(pool.map(send_share, range(_CONNECTIONS)))
    return accepted / (time.monotonic() - began)


def _quote_ms(port: int, quotes: Sequence[dict[str, object]]) -> list[float]:
    client, times_ms = Client(port), []
    ends, asked = time.monotonic() + _ROUND_S, cycle(quotes)
    while time.monotonic() < ends:
        times_ms.append(client.ms("/v1/routes", next(asked)))
        time.sleep(_QUOTE_PAUSE_S)
    return times_ms
