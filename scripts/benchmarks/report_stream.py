"""Makes up reports of drives through a map, and logs a long history of them quickly."""

import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from itertools import count, islice

import numpy as np
from in_process import road_points
from workshop import Workshop, trip_body

from app.arrays import Floats
from app.errors import VoltwayError
from app.learning.validation.drives import ReportContext
from app.learning.validation.stops import StopValidator
from app.roads.sums import TIME_S
from app.service.reports.items import TriplessReport
from app.service.reports.validation import validate_report
from app.service.trips.requests import RouteRequest
from app.service.voltway import Voltway
from app.storage import report_log

Body = dict[str, object]

_LINKS, _VEHICLES, _ROUTES, _AT_ONCE = 90, 200, 2_000, 100
_MODELS = ("car-60kwh", "nissan-leaf", "ford-e-transit")


def random_reports(workshop: Workshop, voltway: Voltway) -> Iterator[Body]:
    """Yield reports of `_LINKS` links of random routes, with noise on their energy and time."""
    random, snapshot = np.random.default_rng(workshop.seed), voltway.snapshots.current
    pairs = workshop.pairs(road_points(voltway), _ROUTES, 5, 100)

    @cache
    def planned(route: int, model: str) -> tuple[list[int], Floats]:
        request = RouteRequest(**trip_body(pairs[route], vehicle=model, policy="rated"))
        links = voltway.quotes.plan(voltway.quotes.resolve(request), snapshot).route.legs[0].links
        free_s = snapshot.planner.network.link_sums[links.link, TIME_S]
        return links.key.tolist(), np.array([links.energy_kwh, free_s])

    for number in count():
        vehicle = number % _VEHICLES
        model = _MODELS[vehicle % len(_MODELS)]
        with suppress(VoltwayError):
            keys, figures = planned(number % len(pairs), model)
            first = random.integers(1, max(len(keys) - _LINKS, 2))
            part = slice(first, first + _LINKS)
            measured = figures[:, part] * random.lognormal(0.05, 0.15, figures[:, part].shape)
            depart_s = time.time() - random.uniform(3_600, 90_000)
            yield {
                "id": str(number),
                "vehicle": model,
                "vehicle_id": f"vehicle-{vehicle}",
                "depart_at": datetime.fromtimestamp(depart_s, UTC).isoformat(),
                "links": [
                    {"link_id": f"{key:016x}", "energy_kwh": kwh, "duration_s": seconds}
                    for key, kwh, seconds in zip(keys[part], *measured.tolist(), strict=True)
                ],
            }


def log_reports(voltway: Voltway, reports: Iterator[Body], how_many: int) -> None:
    """Validate reports as the service does, and log many at once, for a server to learn from."""
    snapshot = voltway.snapshots.current
    network = snapshot.planner.network
    forecaster = voltway.posteriors.roads.on(network.graph)
    for left in range(how_many, 0, -_AT_ONCE):
        with voltway.engine.begin() as connection:
            for body in islice(reports, min(left, _AT_ONCE)):
                report = TriplessReport.model_validate(body)
                vehicle, depart_s = (
                    voltway.vehicles.resolve(report.vehicle),
                    report.depart_at.timestamp(),
                )
                known = ReportContext(
                    vehicle, report.vehicle_id, report.payload_kg, report.temperature_c, depart_s
                )
                stops = StopValidator(vehicle, snapshot.table, now_s=time.time())
                result = validate_report(report, stops, network, forecaster, known)
                sent = report_log.Sent.of(report.id, {})
                report_log.store(connection, sent, vehicle, result)
                report_log.append(connection, sent.key)
