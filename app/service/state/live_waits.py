"""Keeps this process's copy of the waits that live status shows, which plans read without I/O."""

import threading
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Engine

from app.arrays import Floats
from app.learning.stations.live_status import USEFUL_S, faded_waits_s, wait_when_full_s
from app.planning.forecast import Forecast
from app.service.state.snapshots import Snapshots
from app.storage.database import transaction
from app.storage.live_status import read_status_changes

_UNHEARD = complex(-1e12, 0)


class LiveWaits:
    """Follows the stations' live status, and corrects forecasts by it."""

    def __init__(self, engine: Engine, snapshots: Snapshots, clock: Callable[[], float]) -> None:
        self._engine = engine
        self._snapshots = snapshots
        self._clock = clock
        self._lock = threading.Lock()
        self._horizon = "0"
        # By a pool's key. Each pair is one complex number, which NumPy gathers fastest: when the
        # status was heard, and the wait that it showed.
        self._heard: dict[int, complex] = {}
        self._last_heard_s = _UNHEARD.real

    def refresh(self) -> None:
        """Take in every status that was committed before this call."""
        with self._lock:
            with transaction(self._engine) as connection:
                changes, horizon = read_status_changes(connection, self._horizon, self._clock())
            if changes:
                table = self._snapshots.refresh().table
            for status in changes:
                shown = {table.pool_row(status.station_id, n): p for n, p in status.pools.items()}
                for row in table.pool_rows(status.station_id):
                    key, pool = table.pool_key.item(row), shown.get(row)
                    if pool is None or pool.is_full is None:
                        self._heard.pop(key, None)
                    else:
                        wait_s = pool.is_full * wait_when_full_s(pool.taken)
                        self._heard[key] = complex(status.heard_s, wait_s)
                self._last_heard_s = max(self._last_heard_s, status.heard_s)
            self._horizon = horizon

    def applied_to(
        self, forecast: Forecast, pool_keys: NDArray[np.uint64], reached_s: Floats
    ) -> Forecast:
        """Return the forecast of some pools, with its waits moved towards those last heard."""
        soon = np.flatnonzero(reached_s < self._last_heard_s + USEFUL_S)
        if not len(soon):
            return forecast
        heard = np.full(len(pool_keys), _UNHEARD)
        heard[soon] = [self._heard.get(key, _UNHEARD) for key in pool_keys[soon].tolist()]
        expected, explored = (
            each._replace(queue_s=faded_waits_s(each.queue_s, heard.imag, reached_s - heard.real))
            for each in (forecast.expected, forecast.explored)
        )
        return forecast._replace(expected=expected, explored=explored)
