"""The queue that is expected at a station before any report, from its number of points.

A driver queues only if every point is busy, and then only until the first of them is free:

    chance = chance at one point / points ** 1.5,    length = length at one point / points

The constants are rounded from waits at public rapid chargers in Scotland.
"""

import numpy as np

from app.arrays import Floats, Longs
from app.stations.station import Station
from app.stations.table import StationTable

SWAP_BAY = 0  # stands in for the number of points of a swap bay
MAX_POINTS = 12  # a larger site is expected to be no better

_CHANCE_AT_ONE, _CHANCE_EXPONENT = 0.25, 1.5
_LENGTH_AT_ONE_S, _MIN_LENGTH_S = 1_800.0, 300.0
# These are assumed. A wait for a battery that we booked is the ledger's, and is not in them.
_BAY_CHANCE, _BAY_LENGTH_S = 0.1, 900.0
RAPID_KW = 40.0


def queue_prior(points: Longs) -> tuple[Floats, Floats]:
    """Return the chance of a queue, and its mean length in seconds, for each number of points."""
    count, is_bay = np.maximum(points, 1), points == SWAP_BAY
    chance = np.where(is_bay, _BAY_CHANCE, _CHANCE_AT_ONE / count**_CHANCE_EXPONENT)
    length_s = np.where(is_bay, _BAY_LENGTH_S, np.maximum(_LENGTH_AT_ONE_S / count, _MIN_LENGTH_S))
    return chance, length_s


def points_by_pool(table: StationTable) -> Longs:
    """Return the number of points among which each pool's drivers queue.

    Slow posts do not shorten the queue for a rapid charger, so they count only at a station that
    has nothing else.
    """
    size = table.pool_size * ~table.is_swap
    rapid = np.bincount(table.pool_station, size * (table.rated_kw >= RAPID_KW))
    points = np.where(rapid > 0, rapid, np.bincount(table.pool_station, size))
    by_pool = np.clip(points, 1, MAX_POINTS).astype(np.int64).take(table.pool_station)
    return np.where(table.is_swap, SWAP_BAY, by_pool)


def points_of(station: Station) -> int:
    """Return what `points_by_pool` gives for a station's chargers, or else for its swap bay."""
    if not station.chargers:
        return SWAP_BAY
    rapid = sum(charger.units for charger in station.chargers if charger.kw >= RAPID_KW)
    points = rapid or sum(charger.units for charger in station.chargers)
    return min(max(points, 1), MAX_POINTS)
