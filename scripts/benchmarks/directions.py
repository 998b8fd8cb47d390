"""Times routes with steps, and tables, against OSRM's, each inside one process.

OSRM is timed from its request as an object to its answer as an object, and so is our quote. /osrm
is timed from the text of the request to the bytes of the answer. Both of ours also put each step
into words, with a banner and voice, which OSRM does not.
"""

import time
from collections.abc import Callable, Sequence

import numpy as np
from in_process import road_points
from peers import osrm_routes, osrm_table_times, prepare_osrm
from ratios import Ratio
from workshop import Pair, Workshop, trip_body

from app.api.osrm import services
from app.api.osrm.queries import RouteQuery, TableQuery
from app.api.responses import DocumentResponse
from app.errors import VoltwayError
from app.roads.geo import Point
from app.service.trips.requests import RouteRequest
from app.service.voltway import Voltway

_ROUNDS = 3  # the routers alternate, and a request's time is its median over the rounds


def porto(workshop: Workshop) -> list[Ratio]:
    """Compare 500 routes with steps, and ten tables of 100 by 100 with times and distances."""
    installed = workshop.porto()
    peer, quote_rounds, rounds, table_rounds = prepare_osrm(installed.roads), [], [], []
    with installed.opened() as voltway:
        pairs = workshop.pairs(road_points(voltway), 500, 0, 100)
        tables = [[point for pair in pairs[n::10] for point in pair] for n in range(10)]
        for _ in range(_ROUNDS):
            found = osrm_routes(peer, pairs, steps=True)
            theirs = [each.taken_s if each else np.nan for each in found]
            quote_rounds.append([[_quote_s(voltway, pair) for pair in pairs], theirs])
            rounds.append([[_seconds(_route, voltway, pair) for pair in pairs], theirs])
            ours = [_seconds(_table, voltway, points) for points in tables]
            table_rounds.append([ours, osrm_table_times(peer, tables)])
    return [
        _ratio("Porto, quote with steps, median", quote_rounds),
        _ratio("The same through /osrm, as JSON", rounds),
        _ratio("Porto, table of 100 by 100, median", table_rounds),
    ]


def _route(asked: services.Asked) -> object:
    return services.route(asked, RouteQuery(steps=True, overview="full", geometries="polyline6"))


def _table(asked: services.Asked) -> object:
    return services.table(asked, TableQuery(annotations="duration,distance"))


def _seconds(
    service: Callable[[services.Asked], object], voltway: Voltway, points: Sequence[Point]
) -> float:
    coordinates = ";".join(f"{lon:.6f},{lat:.6f}" for lat, lon in points)
    asked = services.Asked(voltway, "driving", coordinates)
    return _timed(lambda: DocumentResponse(service(asked)))


def _quote_s(voltway: Voltway, pair: Pair) -> float:
    request = RouteRequest(**trip_body(pair, include=["steps"]))
    return _timed(lambda: voltway.quotes.quote(request))


def _timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    try:
        work()
    except VoltwayError:
        return np.nan
    return time.perf_counter() - began


def _ratio(work: str, rounds: list) -> Ratio:
    times_ms = 1_000 * np.median(rounds, axis=0)
    ours, theirs = np.median(times_ms[:, np.isfinite(times_ms).all(axis=0)], axis=1)
    return Ratio(work, ours, "OSRM", theirs, "ms", max_ratio=1.5)
