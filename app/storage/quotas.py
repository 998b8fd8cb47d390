"""Limits what one vehicle's API key may hold, so that no one vehicle can tie up a station."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from app.errors import ConflictError
from app.planning.route import Stop
from app.stations.station import Charger
from app.storage.ledger import epoch
from app.storage.schema import reservations, trips
from app.storage.trips import IS_OPEN

_HALF_DAY_S = 43_200
# An honest charge takes longer at a slower charger, and longest at a post or in a swap bay.
_FAST_KW, _MAX_STRETCH = 150.0, 5.0

_row = reservations.c


class Quota(NamedTuple):
    """The most that a vehicle may hold: open trips, and seconds in a day at one fast pool.

    Both are checked after the booking is written, so the caller must roll back if they raise.
    """

    max_trips: int
    max_hold_s: float

    def check_trips(self, connection: Connection, vehicle_id: str) -> None:
        """Raise `ConflictError` if the vehicle has too many open trips."""
        count = select(func.count()).where(trips.c.vehicle_id == vehicle_id, IS_OPEN)
        if connection.execute(count).scalar_one() > self.max_trips:
            raise ConflictError(
                f"A vehicle's key may hold {self.max_trips} open trips. Cancel or report one first."
            )

    def check_holds(self, connection: Connection, vehicle_id: str, stops: Iterable[Stop]) -> None:
        """Raise `ConflictError` if the vehicle holds too much of one of these stops' pools."""
        for stop in stops:
            held_s = connection.execute(
                select(func.sum(epoch(_row.ends_at) - epoch(_row.starts_at)))
                .join_from(reservations, trips, trips.c.id == _row.trip_id)
                .where(trips.c.vehicle_id == vehicle_id, _row.holds)
                .where(_row.station_id == stop.station.id, _row.pool == stop.pool.name)
                .where(_row.ends_at > func.to_timestamp(stop.start_s - _HALF_DAY_S))
                .where(_row.starts_at < func.to_timestamp(stop.start_s + _HALF_DAY_S))
            ).scalar_one()
            kit = stop.pool.equipment
            stretch = _FAST_KW / kit.kw if isinstance(kit, Charger) else _MAX_STRETCH
            allowed_s = self.max_hold_s * min(max(stretch, 1.0), _MAX_STRETCH)
            if (held_s or 0) > allowed_s:
                raise ConflictError(
                    f"A vehicle's key may hold pool {stop.pool.name!r} of station "
                    f"{stop.station.id!r} for {allowed_s / 3_600:.3g} hours in a day, and this "
                    f"would make {held_s / 3_600:.3g}. Cancel a trip, or shorten the stop."
                )
