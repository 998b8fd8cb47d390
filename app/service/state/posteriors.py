"""Keeps this process's copy of the posteriors, which plans read without any I/O."""

import random
import threading
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import numpy as np
from redis import Redis, RedisError
from sqlalchemy import Engine

from app.arrays import Floats, Longs
from app.errors import UnavailableError
from app.learning.links.posterior import RoadPosterior
from app.learning.policies import KeyedDraws, Policy
from app.learning.stations.forecaster import PoolForecaster
from app.learning.stations.posterior import StationEstimate, StationPosterior
from app.learning.stations.station_model import StationModel
from app.planning.forecast import Forecast, PoolFigures
from app.service.state.learner import Learner
from app.service.state.live_waits import LiveWaits
from app.service.state.road_posterior import LiveRoadPosterior
from app.stations.station import Station
from app.stations.table import StationTable
from app.storage.database import transaction
from app.storage.report_log import START
from app.storage.stations import read_time_zones

_LOCK_TIMEOUT_S = 2.0
_MAX_LAG_S, _MAX_LAG_REPORTS = 5.0, 200
# Laying the stations out for plans takes time in proportion to how many have been reported. Beyond
# this many it is not done for every report, but after a rest.
_CHEAP_STATIONS, _REST_PER_WORK, _MAX_REST_S = 300, 30, 3.0


class LivePosteriors:
    """The station and road posteriors, which follow the report log and supply forecasts."""

    def __init__(
        self,
        engine: Engine,
        redis: Redis,
        stations: StationModel | None = None,
        data_dir: Path | None = None,
        live: LiveWaits | None = None,
    ) -> None:
        """Checkpoints are kept in `data_dir`, and `live` corrects forecasts, if they are given."""
        self._live = live
        self._learner = Learner(engine, redis, data_dir)
        self.stored_position = self._learner.stored_position
        self.write_checkpoint = self._learner.write_checkpoint
        self._engine = engine
        self._refreshing = threading.Lock()
        self._failing = False
        self._read_at = 0.0
        self._cursor = START
        self._awaited = 0, 0.0  # a position that the log was seen to have, and when
        self.roads = LiveRoadPosterior(self._learner.reported_vehicles)
        self._posterior = StationPosterior(stations or StationModel())
        self._for_plans, self._rests_until = self._posterior, 0.0
        self._pools: PoolForecaster | None = None

    def refresh(self) -> None:
        """Take in the reports logged before this call. If that fails, the old posteriors stay."""
        asked_at = time.monotonic()
        if not self._refreshing.acquire(timeout=_LOCK_TIMEOUT_S):
            return
        try:
            # Threads that queued behind one refresh share the next.
            if self._read_at <= asked_at:
                started_at = time.monotonic()
                self._take_in_changes()
                self._read_at, self._failing = started_at, False
        except (RedisError, UnavailableError) as error:
            self._failing = True
            raise UnavailableError(f"What was learned cannot be read: {error}") from error
        finally:
            self._refreshing.release()

    def keep_up(self) -> None:
        """Refresh, and do what reports leave to the background."""
        self.refresh()
        with self._refreshing:
            self._offer_stations_to_plans()
            self.roads.refit_if_due()

    @property
    def lags(self) -> bool:
        """Whether a report has waited too long to be learned from, or very many are waiting."""
        (position, seen_at), behind = self._awaited, self._learner.log_end - self.position
        overdue = position > self.position and time.monotonic() - seen_at > _MAX_LAG_S
        return overdue or behind > _MAX_LAG_REPORTS

    @property
    def position(self) -> int:
        """The number of reports that the posteriors include."""
        return self._cursor.position

    def catch_up(self) -> None:
        """Refresh after this worker has logged a report, and ignore an outage.

        It does nothing if the last refresh failed, so that a report never waits on a store that is
        known to be down.
        """
        if not self._failing:
            with suppress(UnavailableError):
                self.refresh()

    def forecast(
        self,
        table: StationTable,
        pools: Longs | None = None,
        reached_s: Floats | None = None,
        *,
        policy: Policy,
        seed: int | None,
    ) -> Forecast:
        """Forecast the queue and the power at `pools`, or at every pool of `table`.

        `reached_s` is when each pool would be reached. Until the next report, a seed gives a pool
        the same figures, whichever others are asked about. Live status counts only for chosen
        pools, since a whole table is asked about for flows that last for hours.
        """
        live = None if pools is None else self._live
        pools = np.arange(table.pool_count) if pools is None else pools
        if policy == Policy.RATED:
            return Forecast.rated(table.rated_kw[pools])
        keys = table.station_key[pools], table.pool_key[pools]  # a station's pools share its queue
        draws = KeyedDraws(random.getrandbits(63) if seed is None else seed, keys)
        expected, explored = self._laid_out(table).figures(policy, draws, pools, reached_s)
        forecast = Forecast(PoolFigures(*expected), PoolFigures(*explored))
        if live is None or reached_s is None:
            return forecast
        return live.applied_to(forecast, keys[1], reached_s)

    def of_station(self, station: Station, at_s: float | None = None) -> StationEstimate:
        """Return the estimates of a station's wait and power, at `at_s` or over the whole day."""
        return self._posterior.station_estimate(station, at_s)

    def _take_in_changes(self) -> None:
        began = time.monotonic()
        changes = self._learner.changes_since(self._cursor)
        if self.position >= self._awaited[0] or self._learner.log_end < self._awaited[0]:
            self._awaited = self._learner.log_end, began
        if changes is None:
            return
        stations, roads = self._posterior, self.roads.posterior
        if changes.since != self._cursor:
            stations, roads = StationPosterior(stations.model), RoadPosterior()
        before = roads
        for statistics in changes:
            stations = stations.patched(statistics, self._time_zones)
            roads = roads.patched(statistics, continued=roads is not before)
        if changes.until is None or changes.until == self._cursor:
            return
        self._posterior = stations.refitted(changes.until.position)
        self.roads.take_in(roads)
        self._cursor = changes.until
        self._offer_stations_to_plans()

    def _offer_stations_to_plans(self) -> None:
        posterior, began_s = self._posterior, time.thread_time()
        is_resting = len(posterior.fits) > _CHEAP_STATIONS and time.monotonic() < self._rests_until
        if posterior is self._for_plans or is_resting:
            return
        pools = self._pools and PoolForecaster(posterior, self._pools.table)
        self._for_plans, self._pools = posterior, pools
        rest_s = min(_REST_PER_WORK * (time.thread_time() - began_s), _MAX_REST_S)
        self._rests_until = time.monotonic() + rest_s

    def _time_zones(self, station_ids: Collection[str]) -> dict[str, str]:
        with transaction(self._engine) as connection:
            return read_time_zones(connection, station_ids)

    def _laid_out(self, table: StationTable) -> PoolForecaster:
        # Threads that race here each build a whole, correct layout, so no lock is needed.
        posterior, pools = self._for_plans, self._pools
        if pools is None or pools.posterior is not posterior:
            pools = self._pools = PoolForecaster(posterior, table)
        elif pools.table is not table:
            pools = self._pools = pools.for_table(table)
        return pools
