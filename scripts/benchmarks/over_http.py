"""Measures a real server over loopback HTTP, with a client that adds little overhead."""

import json
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from http.client import HTTPConnection
from itertools import cycle, permutations

import numpy as np
import psutil
from ratios import Ratio
from sqlalchemy import text
from workshop import Installed, Workshop, trip_body

from app.roads.geo import Point

_CITIES = {
    "Paris": (48.8566, 2.3522),
    "Marseille": (43.2965, 5.3698),
    "Lyon": (45.764, 4.8357),
    "Toulouse": (43.6047, 1.4442),
    "Nice": (43.7102, 7.262),
    "Nantes": (47.2184, -1.5536),
    "Montpellier": (43.6108, 3.8767),
    "Strasbourg": (48.5734, 7.7521),
    "Bordeaux": (44.8378, -0.5792),
    "Lille": (50.6292, 3.0573),
    "Rennes": (48.1173, -1.6778),
    "Reims": (49.2583, 4.0317),
}
CITY_PAIRS = list(permutations([Point(*place) for place in _CITIES.values()], 2))
_RESERVATIONS = 100_000
_LOAD_S, _COOL_DOWN_S, _CONNECTIONS = 8, 6, 12

# Reserves 30 minutes of every 90 in each pool, starting three hours from now.
_FILL_LEDGER = """
    WITH slots AS (
        SELECT gen_random_uuid() AS trip_id, station_id, name, now() + interval '1 minute' * (
            180 + 90 * turn + abs(hashtext(station_id || name)) % 90) AS starts_at
        FROM generate_series(0, 999) turn, pools WHERE size > 0 ORDER BY turn LIMIT :count
    ), fillers AS (
        INSERT INTO trips (id, vehicle_id, request, route, due_at)
        SELECT trip_id, 'filler', '{}', '{}', starts_at FROM slots
    )
    INSERT INTO reservations (trip_id, station_id, pool, starts_at, ends_at)
    SELECT trip_id, station_id, name, starts_at, starts_at + interval '30 minutes' FROM slots
"""


class Client:
    """A minimal JSON client that keeps one connection to a local server."""

    def __init__(self, port: int) -> None:
        self._connection = HTTPConnection("127.0.0.1", port, timeout=120)

    def ask(self, path: str, body: object = None, method: str = "") -> tuple[int, bytes]:
        """Send a request and return its status and body. The default is POST if there is a body."""
        sent = body if isinstance(body, bytes | None) else json.dumps(body).encode()
        headers = {"Content-Type": "application/json"}
        self._connection.request(method or ("POST" if sent else "GET"), path, sent, headers)
        answer = self._connection.getresponse()
        return answer.status, answer.read()

    def ms(self, path: str, body: object = None, method: str = "") -> float:
        """Time a request in milliseconds, and end the benchmark if it fails."""
        began = time.perf_counter()
        status, answer = self.ask(path, body, method)
        if status >= 400:
            raise SystemExit(f"{path} answered {status}: {answer[:300]!r}")
        return 1_000 * (time.perf_counter() - began)


def france(workshop: Workshop) -> list[Ratio]:
    """Time quotes between French cities against `/healthz`, and bookings against quotes."""
    installed, quotes = workshop.france(), [trip_body(pair) for pair in CITY_PAIRS]
    with installed.served() as (port, _):
        client = Client(port)
        rounds = [(client.ms("/healthz"), client.ms("/v1/routes", q)) for q in quotes * 4]
    health_ms, quote_ms = np.transpose(rounds[len(quotes) :])
    work, median = "French quote over HTTP", np.median(quote_ms)
    return [
        Ratio(f"{work}, median", median, "/healthz", np.median(health_ms), "ms", max_ratio=20),
        Ratio(f"{work}, p95", np.percentile(quote_ms, 95), "Its median", median, "ms", max_ratio=5),
        _booking(installed, quotes),
    ]


def _booking(installed: Installed, quotes: Sequence[dict[str, object]]) -> Ratio:
    with installed.opened() as voltway:
        with voltway.engine.begin() as connection:
            connection.execute(text(_FILL_LEDGER), {"count": _RESERVATIONS})
            connection.execute(text("ANALYZE"))
        with installed.served() as (port, _):
            client, rounds = Client(port), []
            for number, quote in enumerate([*quotes] * 3):
                depart_at = datetime.now(UTC) + timedelta(hours=3, minutes=2 * number)
                asked = quote | {"depart_at": depart_at.isoformat()}
                booked = asked | {"vehicle_id": f"car-{number}"}
                rounds.append((client.ms("/v1/routes", asked), client.ms("/v1/trips", booked)))
        with voltway.engine.begin() as connection:
            connection.execute(text("TRUNCATE trips CASCADE"))
    quote_ms, booking_ms = np.median(rounds, axis=0)
    work = f"Booking among {_RESERVATIONS:,}"
    return Ratio(work, booking_ms, "The same quote", quote_ms, "ms", max_ratio=3)


def workers(workshop: Workshop) -> list[Ratio]:
    """Compare the quotes a second that two workers answer with those of one."""
    installed, quotes = workshop.france(), [trip_body(pair) for pair in CITY_PAIRS]
    with installed.served(1) as (one, _), installed.served(2) as (two, _):
        rounds = [[load(port, quotes)[0] for port in (one, two)] for _ in range(4)]
    single, double = np.median(rounds[1:], axis=0) / _LOAD_S
    return [Ratio("Quotes, two workers", double, "One worker", single, "/s", min_ratio=1.6)]


def serving_country(workshop: Workshop) -> list[Ratio]:
    """Measure memory and failed quotes while reports force the hierarchy to be re-weighted."""
    installed, used_mb, fresh_mb, answered, failed = workshop.country(), [], 0.0, 0, 0
    with installed.opened() as voltway:
        pairs = workshop.pairs(voltway.snapshots.current.planner.table.points, 300, 0, 1_500)
    quotes = [trip_body(pair) for pair in pairs]
    for count in (1, 2, 3):
        with installed.served(count) as (port, server):
            load(port, quotes)
            fresh_mb = fresh_mb or serving_mb(server)
            reporting = threading.Thread(target=_report_roads, args=(port, quotes[:8], count))
            reporting.start()
            good, bad = np.sum([load(port, quotes) for _ in range(2)], axis=0).tolist()
            reporting.join()
            time.sleep(_COOL_DOWN_S)
            load(port, quotes)  # a last re-weighting lets go of pages that plans need again
            answered, failed = answered + good, failed + bad
            used_mb.append(serving_mb(server))
    if not any(installed.data_dir.glob("networks/*/reweighted/current")):
        raise SystemExit("The reports did not lead to a re-weighting.")
    return [
        Ratio("Failed while re-weighting", failed, "Requests", answered + failed, "", max_ratio=0),
        Ratio("Memory, one worker", fresh_mb, "Target", 600, "MB", max_ratio=1),
        Ratio("The same, re-weighted", used_mb[0], "Target", 600, "MB", max_ratio=1),
        Ratio("Memory, the second", used_mb[1] - used_mb[0], "Target", 300, "MB", max_ratio=1),
        Ratio("Memory, the third", used_mb[2] - used_mb[1], "Target", 300, "MB", max_ratio=1),
    ]


def _report_roads(port: int, quotes: Sequence[dict[str, object]], batch: int) -> None:
    client = Client(port)
    for number, quote in enumerate(quotes):
        route = json.loads(client.ask("/v1/routes", quote | {"include": ["links"]})[1])
        links = [
            link | {"energy_kwh": 1.1 * link["energy_kwh"]} for link in route["legs"][0]["links"]
        ]
        report = {"id": f"{batch}-{number}", "vehicle": quote["vehicle"], "links": links}
        client.ms("/v1/observations", report)
        time.sleep(1)


def serving_mb(server: psutil.Process) -> float:
    """Return the memory of the server and its workers, with shared pages counted once.

    PostgreSQL, Redis and the job worker are not included.
    """
    children = [each for each in server.children() if "multiprocessing" in " ".join(each.cmdline())]
    used = [each.memory_info() for each in [server, *children]]
    # Not the proportional set size, which would share the mapped files with this very process.
    mapped = [getattr(each, "shared", 0) for each in used]
    return (sum(each.rss for each in used) - sum(mapped) + max(mapped)) / 1e6


def load(port: int, quotes: Sequence[dict[str, object]]) -> tuple[int, int]:
    """Send quotes on several connections for a fixed time, and count successes and failures."""

    def keep_asking(first: int) -> list[int]:
        client, statuses = Client(port), []
        for quote in cycle(quotes[first::_CONNECTIONS]):
            if time.monotonic() > ends:
                break
            statuses.append(client.ask("/v1/routes", quote)[0])
        return statuses

    Client(port).ask("/readyz")
    ends = time.monotonic() + _LOAD_S
    with ThreadPoolExecutor(_CONNECTIONS) as pool:
        statuses = np.concatenate(list(pool.map(keep_asking, range(_CONNECTIONS))))
    return int((statuses == 200).sum()), int((statuses != 200).sum())
