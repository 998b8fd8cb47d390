"""Reads the time that is free in a reservation's pool, so that its hold can be moved."""

from functools import partial

import numpy as np
from sqlalchemy import Connection

from app.planning.slots import PoolTime
from app.stations.timeline import Timelines, earliest_start
from app.storage.ledger import read_held
from app.storage.reservations import Reservation
from app.storage.stations import read_station


def read_pool_time(connection: Connection, entry: Reservation, after_s: float) -> PoolTime:
    """Return the locked pool's time from `after_s` on, as if it lacked this reservation."""
    key = entry.station_id, entry.pool
    stored = read_station(connection, entry.station_id)
    size = stored.sizes.get(key, 0) if stored else 0
    held = read_held(connection, [key], after_s=after_s, without=[entry.id])[key]
    timelines = Timelines.empty(np.array([size], np.int32)).replace({0: held})
    return PoolTime(timelines, 0, partial(earliest_start, timelines, 0))
