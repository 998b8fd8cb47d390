"""Sets up a temporary service on a simulated clock, with the charge points that really exist."""

import time
from collections import defaultdict
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import simpy

from app.instants import instant
from app.service.catalogue.imports import install_roads
from app.service.catalogue.live_status import LivePool, LiveRequest
from app.service.trips.requests import RouteRequest, TripRequest
from app.service.voltway import Voltway, open_voltway
from app.settings import Settings
from app.simulation.day.fortune import Fortune
from app.simulation.day.lines import Line
from app.simulation.day.scene import Scene
from app.simulation.day.traffic import Stranger
from app.stations.station import Charger, Pool, SwapBay
from app.storage.database import transaction
from app.storage.stations import put_stations

Process = Generator[simpy.Event, Any, None]

_DAY_S, _MORNING_S = 86_400, 6 * 3_600
_SWEEP_EVERY_S, _STATUS_EVERY_S = 300, 60
_NOTICED_AFTER_S, _REPAIRED_AFTER_S = 600, 3 * 3_600


class Stage:
    """A service, its clock, and the units of each pool, which go to whoever asks first."""

    def __init__(self, voltway: Voltway, clock: simpy.Environment, scene: Scene) -> None:
        self.voltway, self.clock, self.scene = voltway, clock, scene
        self.start_s = clock.now
        self._stations = {station.id: station for station in scene.stations}
        self._pools: dict[tuple[str, str], simpy.PriorityResource] = {}

    def until(self, at_s: float) -> simpy.Event:
        """Return the event of the clock reaching a time, which is at once if that has passed."""
        return self.clock.timeout(max(at_s - self.clock.now, 0))

    def pool(self, station_id: str, name: str) -> simpy.PriorityResource:
        """Return the units that a pool has when nothing is broken."""
        if (station_id, name) not in self._pools:
            size = self._as_built(station_id, name).size
            self._pools[station_id, name] = simpy.PriorityResource(self.clock, size)
        return self._pools[station_id, name]

    def equipment(self, station_id: str, name: str) -> Charger | SwapBay:
        return self._as_built(station_id, name).equipment

    def as_mapped(self, line: Line) -> tuple[float, float]:
        """Return the seconds and the kWh that the map gives for a leg, whatever is learned."""
        places = (line.position(share) | {"heading_deg": None} for share in (0, 1))
        ends = dict(zip(("origin", "destination"), places, strict=True))
        asked = {**self.scene.options, **ends, "soc_pct": 99, "reserve_pct": 0, "policy": "rated"}
        route = self.voltway.quotes.quote(RouteRequest.model_validate(asked))
        return route["drive_s"], route["energy_kwh"]

    def _as_built(self, station_id: str, name: str) -> Pool:
        return next(pool for pool in self._stations[station_id].pools() if pool.name == name)

    def request(self, number: int, fortune: Fortune, *, auto_replan: bool = False) -> TripRequest:
        """Return what one vehicle asks for."""
        origin, destination = self.scene.ends[:: 1 if fortune.is_outward else -1]
        asked = {
            "origin": origin._asdict(),
            "destination": destination._asdict(),
            "depart_at": instant(self.start_s + fortune.depart_s),
            "soc_pct": fortune.soc_pct,
            "vehicle_id": f"car-{number}",
            "seed": fortune.seed,
            "auto_replan": auto_replan,
        }
        return TripRequest.model_validate(asked | dict(self.scene.options))

    def keep_house(self) -> Process:
        """Do what a server does in the background: free no-shows, and take in what is learned."""
        while True:
            yield self.clock.timeout(_SWEEP_EVERY_S)
            if self.voltway.reservations.sweep():
                self.voltway.snapshots.catch_up()
            self.voltway.posteriors.catch_up()

    def serve_stranger(self, stranger: Stranger) -> Process:
        """Let another driver charge, who drives on if as many are waiting as there are points."""
        yield self.until(self.start_s + stranger.arrive_s)
        pool = self.pool(stranger.pool.station_id, stranger.pool.name)
        if len(pool.queue) < pool.capacity:
            with pool.request() as unit:
                yield unit
                yield self.clock.timeout(stranger.stay_s)

    def publish_status(self) -> Process:
        """Tell the service once a minute of each station whose number of free units has changed."""
        told: dict[str, list[LivePool]] = {}
        while True:
            yield self.clock.timeout(_STATUS_EVERY_S)
            now: dict[str, list[LivePool]] = defaultdict(list)
            for (station_id, name), pool in self._pools.items():
                now[station_id].append(LivePool(pool=name, free=int(pool.capacity) - pool.count))
            for station_id, pools in now.items():
                if pools != told.get(station_id):
                    self.voltway.live_status.put(station_id, LiveRequest(pools=pools))
            self.voltway.live_status.keep_up()
            told = now

    def break_charger(self, at_s: float) -> Process:
        """Break a point of the busiest pool for some hours. Its operator is slow to say so."""
        yield self.until(at_s)
        if not self._pools:
            return
        (station_id, name), pool = max(self._pools.items(), key=lambda item: item[1].count)
        whole = self.voltway.stations.read(station_id)
        chargers = tuple(
            each.model_copy(update={"count": each.count - (each.pool == name)})
            for each in whole.chargers
        )
        with pool.request(priority=-1) as unit:
            yield unit
            yield self.clock.timeout(_NOTICED_AFTER_S)
            self.voltway.stations.put(whole.model_copy(update={"chargers": chargers}))
            yield self.clock.timeout(_REPAIRED_AFTER_S)
            self.voltway.stations.put(whole)


@contextmanager
def staged(scene: Scene, hold_slack: float) -> Iterator[Stage]:
    """Yield a new service that holds only the scene. Its day is a Wednesday, a week or two on."""
    weeks = time.time() // (7 * _DAY_S) + 2  # the epoch's weeks begin on a Thursday
    clock = simpy.Environment((7 * weeks - 1) * _DAY_S + _MORNING_S)
    with TemporaryDirectory(prefix="voltway-") as folder:
        own = {"database_url": None, "redis_url": None, "hold_slack": hold_slack}
        settings = Settings(data_dir=Path(folder)).model_copy(update=own)
        with open_voltway(settings, lambda: clock.now) as voltway:
            install_roads(voltway, scene.network)
            with transaction(voltway.engine) as connection:
                put_stations(connection, scene.stations, source="simulation")
            voltway.snapshots.refresh()
            voltway.posteriors.catch_up()
            yield Stage(voltway, clock, scene)
