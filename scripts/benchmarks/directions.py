"""Times /osrm's routes with steps and its tables against OSRM's own, each inside one process.

Ours is timed from the text of the request to the bytes of the answer. OSRM's is timed to its answer
as an object, which it has yet to write as JSON.
"""

import time
from collections.abc import Callable, Sequence

import numpy as np
from in_process import road_points
from peers import osrm_routes, osrm_table_times, prepare_osrm
from ratios import Ratio
from workshop import Workshop

from app.api.osrm import services
from app.api.osrm.queries import RouteQuery, TableQuery
from app.api.responses import DocumentResponse
from app.errors import VoltwayError
from app.roads.geo import Point
from app.service.voltway import Voltway

_ROUNDS = 3  # the routers alternate, and a request's time is its median over the rounds


def porto(workshop: Workshop) -> list[Ratio]:
    """Compare 500 routes with steps, and ten tables of 100 by 100 with times and distances."""
    installed = workshop.porto()
    peer, rounds, table_rounds = prepare_osrm(installed.roads), [], []
    with installed.opened() as voltway:
        pairs = workshop.pairs(road_points(voltway), 500, 0, 100)
        tables = [[point for pair in pairs[n::10] for point in pair] for n in range(10)]
        for _ in range(_ROUNDS):
            found = osrm_routes(peer, pairs, steps=True)
            theirs = [each.taken_s if each else np.nan for each in found]
            rounds.append([[_seconds(_route, voltway, pair) for pair in pairs], theirs])
            ours = [_seconds(_table, voltway, points) for points in tables]
            table_rounds.append([ours, osrm_table_times(peer, tables)])
    return [
        _ratio("Porto, route with steps, median", rounds),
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
    began = time.perf_counter()
    try:
        DocumentResponse(service(services.Asked(voltway, "driving", coordinates)))
    except VoltwayError:
        return np.nan
    return time.perf_counter() - began


def _ratio(work: str, rounds: list) -> Ratio:
    times_ms = 1_000 * np.median(rounds, axis=0)
    ours, theirs = np.median(times_ms[:, np.isfinite(times_ms).all(axis=0)], axis=1)
    return Ratio(work, ours, "OSRM", theirs, "ms", max_ratio=1.5)
