"""Measures how soon a partner's status is in plans, and what 100 changes a second do to quotes."""

import json
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.client import HTTPConnection
from threading import Event

import numpy as np
from over_http import Client
from ratios import Ratio
from register_trips import LARGE, Body, large_register, trips
from workshop import Workshop

from app.service.roaming.protocol import digest, new_token
from app.service.voltway import Voltway
from app.stations.station import Station
from app.storage.database import transaction
from app.storage.roaming.partners import insert_partner

_CHANGES_PER_S, _CONNECTIONS = 100, 4
_LOCATIONS, _PAGE, _TRIPS, _ROUNDS, _PASSES, _PROBES = 10_000, 200, 40, 6, 3, 10
_PAUSE_S, _PATIENCE_S = 0.01, 30
_STATUSES = {"AVAILABLE": 0.5, "CHARGING": 0.49, "OUTOFORDER": 0.01}
# Only the probe has this plug, and one charge there lasts the trip.
_PROBE = "US-BEN-probe"
_PROBE_VEHICLE = {
    "battery_kwh": 600,
    "connectors": ["mcs"],
    "consumption_kwh_per_100km": 20,
    "charge_curve": [{"soc_pct": 0, "kw": 350}, {"soc_pct": 100, "kw": 350}],
}

Send = Callable[[str, str], None]


def changes(workshop: Workshop) -> list[Ratio]:
    """Time long quotes in turns without and with pushes, and then time some changes to a plan.

    The partner lists the register's 10,000 fastest stations, which are those that plans use.
    """
    installed, token = large_register(workshop).installed, new_token()
    with installed.opened() as voltway:
        quotes = trips(workshop, voltway.snapshots.current.planner, True, _TRIPS)["long"]
        partner_id, paths, taken_s = _connect(voltway, token, quotes[0]["origin"])
    random, idle_ms, busy_ms, rates = np.random.default_rng(workshop.seed), [], [], []
    with installed.served() as (port, _):
        client = Client(port)
        _quote_ms(client, quotes)
        _sender(port, token)("probe/0", "AVAILABLE")
        _wait_for(lambda: _is_probe_chosen(client, quotes[0]))
        time.sleep(5)  # the first count of all the points
        for _ in range(_ROUNDS):
            idle_ms += _quote_ms(client, quotes * _PASSES)
            with _pushing(port, token, paths, random, rates):
                busy_ms += _quote_ms(client, quotes * _PASSES)
            time.sleep(1)
        with _pushing(port, token, paths, random, rates):
            send = _sender(port, token)
            lags_s = {
                status: [_lag_s(client, send, quotes[0], status) for _ in range(_PROBES)]
                for status in ("CHARGING", "OUTOFORDER")
            }
        client.ms(f"/v1/roaming-partners/{partner_id}", method="DELETE")
        client.ms(f"/v1/stations/{_PROBE}", method="DELETE")
    busy, idle = np.percentile(busy_ms, 95), np.percentile(idle_ms, 95)
    return [
        Ratio(f"Merging {_LOCATIONS:,} Locations", taken_s, "A pull's interval", 300, "s"),
        Ratio(
            f"Status changes, {LARGE}",
            np.median(rates),
            "Offered",
            _CHANGES_PER_S,
            "/s",
            None,
            0.95,
        ),
        Ratio("Quote beside them, median", np.median(busy_ms), "Idle", np.median(idle_ms), "ms"),
        Ratio("Quote beside them, p95", busy, "Idle", idle, "ms", max_ratio=2),
        *(
            Ratio(f"{status} until in plans, worst", np.max(lags), "Target", 2, "s", max_ratio=1)
            for status, lags in lags_s.items()
        ),
    ]


def _connect(voltway: Voltway, token: str, probe_at: Body) -> tuple[str, list[str], float]:
    """Add a partner with no endpoints, so nothing is called, and give it its Locations.

    Returns its id, the paths of its charge points, and the seconds that merging them took.
    """
    table = voltway.snapshots.current.table
    fastest = dict.fromkeys(table.pool_station[np.argsort(-table.rated_kw)].tolist())
    listed = [_location(str(row), table.station(row)) for row in [*fastest][:_LOCATIONS]]
    charger = {"connectors": ["mcs"], "kw": 350}
    probe = Station.model_validate(
        {
            "id": "p",
            "lat": probe_at["lat"],
            "lon": probe_at["lon"],
            "operator": "Probe",
            "chargers": [charger],
        }
    )
    with transaction(voltway.engine) as connection:
        known = {"status": "connected", "parties": ["US-BEN"], "digests": [digest(token)]}
        partner = insert_partner(connection, encode_token=True, **known)
    began, everything = time.perf_counter(), [*listed, _location("probe", probe)]
    for first in range(0, len(everything), _PAGE):
        voltway.roaming.intake.take_page(partner, "locations", everything[first : first + _PAGE])
    paths = [f"{each['id']}/{evse['uid']}" for each in listed for evse in each["evses"]]
    return str(partner.id), paths, time.perf_counter() - began


def _location(location_id: str, station: Station) -> Body:
    points = [charger for charger in station.chargers for _ in range(charger.count)]
    evses = [
        {
            "uid": str(number),
            "status": "AVAILABLE",
            "connectors": [
                {"id": plug, "standard": plug, "max_electric_power": 1_000 * charger.kw}
                for plug in charger.connectors
            ],
        }
        for number, charger in enumerate(points)
    ]
    place = {"latitude": station.lat, "longitude": station.lon}
    named = {"country_code": "US", "party_id": "BEN", "id": location_id}
    return named | {"coordinates": place, "operator": {"name": station.operator}, "evses": evses}


def _sender(port: int, token: str) -> Send:
    connection = HTTPConnection("127.0.0.1", port, timeout=120)

    def send(path: str, status: str) -> None:
        url, body = f"/ocpi/2.2.1/locations/US/BEN/{path}", json.dumps({"status": status})
        connection.request("PATCH", url, body, {"Authorization": f"Token {token}"})
        if json.loads(answer := connection.getresponse().read())["status_code"] != 1_000:
            raise SystemExit(f"A push was answered with {answer[:300]!r}")

    return send


@contextmanager
def _pushing(
    port: int, token: str, paths: list[str], random: np.random.Generator, rates: list[float]
) -> Iterator[None]:
    """Push changes on a fixed schedule until the block ends, and add their rate to `rates`."""

    def push_share(first: int, own: np.random.Generator) -> int:
        send, count = _sender(port, token), 0
        while not done.wait(
            began + (first + _CONNECTIONS * count) / _CHANGES_PER_S - time.monotonic()
        ):
            send(paths[own.integers(len(paths))], own.choice([*_STATUSES], p=[*_STATUSES.values()]))
            count += 1
        return count

    began, done = time.monotonic(), Event()
    with ThreadPoolExecutor(_CONNECTIONS) as pool:
        counts = pool.map(push_share, range(_CONNECTIONS), random.spawn(_CONNECTIONS))
        try:
            time.sleep(0.5)  # until the server's background has work too
            yield
        finally:
            done.set()
    rates.append(sum(counts) / (time.monotonic() - began))


def _quote_ms(client: Client, quotes: list[Body]) -> list[float]:
    times_ms = []
    for quote in quotes:
        began = time.perf_counter()
        if (status := client.ask("/v1/routes", quote)[0]) not in (200, 422):
            raise SystemExit(f"A quote was answered with status {status}.")
        times_ms.append(1_000 * (time.perf_counter() - began))
        time.sleep(_PAUSE_S)
    return times_ms


def _is_probe_chosen(client: Client, quote: Body) -> bool:
    """Return whether a vehicle that is nearly empty at the probe would charge there at once."""
    asked = quote | {"vehicle": _PROBE_VEHICLE, "soc_pct": 12, "policy": "greedy"}
    stops = json.loads(client.ask("/v1/routes", asked)[1]).get("stops")
    return bool(stops) and stops[0]["station_id"] == _PROBE and stops[0]["wait_s"] < 300


def _lag_s(client: Client, send: Send, quote: Body, status: str) -> float:
    """Put the probe into a status and back, and return the longer time until a plan showed it."""
    send("probe/0", status)
    there_s = _wait_for(lambda: not _is_probe_chosen(client, quote))
    send("probe/0", "AVAILABLE")
    return max(there_s, _wait_for(lambda: _is_probe_chosen(client, quote)))


def _wait_for(has_happened: Callable[[], bool]) -> float:
    began = time.monotonic()
    while not has_happened():
        if time.monotonic() > began + _PATIENCE_S:
            raise SystemExit("A change of status never reached the plan.")
        time.sleep(_PAUSE_S)
    return time.monotonic() - began
