"""Takes the units that are out of order out of a station."""

from collections import Counter
from collections.abc import Mapping

from app.stations.station import SWAP_POOL, Station

BROKEN_STATUSES = ("OUTOFORDER", "INOPERATIVE")  # in OCPI


def installed(station: Station) -> Counter[str]:
    """Return how many charge points or batteries each pool has, whether or not they work."""
    counts: Counter[str] = Counter()
    for charger in station.chargers:
        counts[charger.pool] += charger.count
    if station.swap:
        counts[SWAP_POOL] = station.swap.batteries
    return counts


def working_part(station: Station, out_of_order: Mapping[str, int] | None) -> Station:
    """Return the station without the units that are out of order, which are counted by pool."""
    if not out_of_order:
        return station
    left, chargers, swap = Counter(out_of_order), [], station.swap
    for charger in station.chargers:
        lost = min(left[charger.pool], charger.count)
        left[charger.pool] -= lost
        chargers.append(charger.model_copy(update={"count": charger.count - lost}))
    if swap:
        swap = swap.model_copy(update={"batteries": max(swap.batteries - left[SWAP_POOL], 0)})
    return station.model_copy(update={"chargers": tuple(chargers), "swap": swap})
