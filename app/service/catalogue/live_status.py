"""Takes in the live status of stations, and passes it on to the ledger and to learning."""

from collections.abc import Callable
from contextlib import suppress
from typing import Annotated
from uuid import uuid4

from pydantic import Field
from sqlalchemy import Engine
from typing_extensions import TypedDict

from app.errors import InvalidInputError, UnavailableError
from app.fields import Record
from app.instants import instant
from app.learning.report import Observation
from app.learning.stations.observation import StopObservation, clock_offset_s
from app.service.catalogue.stations import no_such_station
from app.service.state.live_waits import LiveWaits
from app.service.state.snapshots import Snapshots
from app.stations.outages import installed
from app.stations.station import Station, Units
from app.storage import live_status, outages, report_log
from app.storage.database import transaction
from app.storage.live_status import News, PoolCount
from app.storage.stations import read_station, read_time_zones

_DISPLACE_EVERY_S, _TEACH_EVERY_S = 10, 300


class LivePool(Record):
    """How many of a pool's charge points or batteries are free now, and how many are broken."""

    pool: str = Field(max_length=500, description="Its name, as `/availability` gives it.")
    free: Units
    out_of_order: Units = 0


class LiveRequest(Record):
    """The status of a station now. A pool that is left out works, and its use is unknown."""

    pools: Annotated[list[LivePool], Field(max_length=101)]


class LiveDocument(TypedDict):
    """The latest status of a station's pools. `at` is null if none was ever heard."""

    station_id: str
    at: str | None
    pools: list[LivePool]


class LiveStatus:
    """The use cases for live status."""

    def __init__(
        self, engine: Engine, snapshots: Snapshots, waits: LiveWaits, clock: Callable[[], float]
    ) -> None:
        self._engine = engine
        self._snapshots = snapshots
        self._waits = waits
        self._clock = clock
        self._displace_s = self._teach_s = 0.0

    def read(self, station_id: str) -> LiveDocument:
        with transaction(self._engine) as connection:
            if read_station(connection, station_id) is None:
                raise no_such_station(station_id)
            status = live_status.read_status(connection, [station_id]).get(station_id)
        if status is None:
            return {"station_id": station_id, "at": None, "pools": []}
        pools = [
            LivePool.model_construct(pool=name, free=pool.free, out_of_order=pool.out_of_order)
            for name, pool in status.pools.items()
        ]
        return {"station_id": station_id, "at": instant(status.heard_s), "pools": pools}

    def put(self, station_id: str, request: LiveRequest) -> LiveDocument:
        """Replace a station's status. This worker plans with it at once."""
        with transaction(self._engine) as connection:
            if (stored := read_station(connection, station_id)) is None:
                raise no_such_station(station_id)
            counts = _counts(stored.listed, request)
            live_status.lock_status(connection)
            now_s = self._clock()
            live_status.write_status(connection, [News(stored.listed, counts, now_s)], now_s)
        with suppress(UnavailableError):  # the background tasks will do the rest
            self.follow_outages()
            self._waits.refresh()
        return {"station_id": station_id, "at": instant(now_s), "pools": request.pools}

    def follow_outages(self) -> None:
        """Resize pools by what is broken, and displace the reservations that are near."""
        now_s = self._clock()
        with transaction(self._engine) as connection:
            has_changed = outages.follow_outages(connection, now_s)
        if not has_changed and now_s < self._displace_s:
            return
        self._displace_s = now_s + _DISPLACE_EVERY_S
        with transaction(self._engine) as connection:
            overbooked = outages.overbooked_stations(connection, now_s)
        for station_id, period in overbooked.items():
            with transaction(self._engine) as connection:
                outages.displace(connection, station_id, period)
        if has_changed or overbooked:
            self._snapshots.catch_up()

    def teach(self) -> int:
        """Log a batch of the waits sampled from the history of status, and return how many."""
        with transaction(self._engine) as connection:
            if not (samples := live_status.take_samples(connection)):
                return 0
            zones = read_time_zones(connection, {station_id for station_id, _, _ in samples})
            observations: list[Observation] = [
                StopObservation(
                    station_id=station_id,
                    at_s=at_s,
                    queue_s=wait_s,
                    delivery=None,
                    utc_offset_s=clock_offset_s(zones[station_id], at_s),
                    is_wait_only=True,
                )
                for station_id, at_s, wait_s in samples
                if station_id in zones
            ]
            report_log.add_observations(connection, f"status:{uuid4()}", None, observations)
        return len(samples)

    def keep_up(self) -> None:
        """Follow outages, and teach the queue model now and then. Call this often."""
        self.follow_outages()
        if self._clock() >= self._teach_s:
            self._teach_s = self._clock() + _TEACH_EVERY_S
            while self.teach():
                pass


def _counts(station: Station, request: LiveRequest) -> dict[str, PoolCount]:
    sizes, counts = installed(station), dict[str, PoolCount]()
    for number, each in enumerate(request.pools):
        if each.pool not in sizes or each.pool in counts:
            detail = f"pool must be one of {', '.join(sizes)}, and be given once."
            raise InvalidInputError(detail, pointer=f"/pools/{number}/pool")
        if (taken := sizes[each.pool] - each.free - each.out_of_order) < 0:
            detail = f"free and out_of_order must add up to at most {sizes[each.pool]}."
            raise InvalidInputError(detail, pointer=f"/pools/{number}/free")
        counts[each.pool] = PoolCount(each.free, taken, each.out_of_order)
    return counts
