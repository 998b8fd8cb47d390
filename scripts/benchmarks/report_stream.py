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
from app.roads.sums import TIME_S
from app.service.reports.items import TriplessReport
from app.service.reports.reports import Reports
from app.service.state.posteriors import LivePosteriors
from app.service.trips.requests import RouteRequest
from app.service.voltway import Voltway

Body = dict[str, object]

_LINKS, _VEHICLES, _ROUTES = 90, 200, 2_000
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


class _NeverLearning(LivePosteriors):
    def catch_up(self) -> None:
        """Leave the learning to the server that is being measured."""


def log_reports(voltway: Voltway, reports: Iterator[Body], how_many: int) -> None:
    """Validate and log reports as a second worker would. A server then learns them in batches."""
    posteriors = _NeverLearning(voltway.engine, voltway.redis)
    use_cases = Reports(voltway.engine, voltway.snapshots, voltway.vehicles, posteriors)
    for body in islice(reports, max(how_many, 0)):
        use_cases.observe(TriplessReport.model_validate(body))
