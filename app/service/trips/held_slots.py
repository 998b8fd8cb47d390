"""Lists the slots that a trip under way still holds, for a replan to start from."""

from collections.abc import Iterator, Sequence

from app.planning.journey import Journey
from app.planning.slots import Slot, Window
from app.roads.geo import Point
from app.service.trips.progress import is_there
from app.stations.station import SWAP_POOL
from app.stations.table import StationTable
from app.storage.reservations import Reservation
from app.storage.trips import StoredTrip

_NO_POOL = -1
# A vehicle that is plugged in and is this close to its planned charge has finished.
_FINISHED_PCT = 1.0


def held_slots(
    trip: StoredTrip, made: Sequence[Reservation], rest: Journey, table: StationTable
) -> tuple[Slot, ...]:
    """Return the stops ahead, with their stages counted in `rest`, the journey that is left.

    A stop at which the vehicle is still charging counts as ahead, for the rest of its hold.
    """
    slots = []
    stops = trip.stops[len(trip.earlier_stops) :]
    for (stop, entry), vias_ahead in zip(stops, _vias_after_stops(trip), strict=True):
        window, leave_pct = entry.window, stop["departure_soc_pct"]
        if entry in made:
            is_here = is_there(rest.origin, Point(stop["lat"], stop["lon"]))
            is_done = entry.pool == SWAP_POOL or rest.soc_pct > leave_pct - _FINISHED_PCT
            if is_done or not is_here or window.ends_s <= rest.depart_s:
                continue
            window = Window(*(max(at_s, rest.depart_s) for at_s in window))
        pool = table.pool_row(entry.station_id, entry.pool)
        stage = max(len(rest.via) - vias_ahead, 0)
        slots.append(Slot(_NO_POOL if pool is None else pool, stage, leave_pct, window))
    return tuple(slots)


def _vias_after_stops(trip: StoredTrip) -> Iterator[int]:
    ends = [leg["ends_at"] for leg in trip.route["legs"]]
    return (ends[number:].count("via") for number, end in enumerate(ends) if end == "stop")
