"""Moves or cancels reservations when their station changes. The caller has locked its pools."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import Connection, func, select, tuple_, update

from app.learning.stations.delivery import usable_kw
from app.roads.geo import great_circle_m
from app.stations.admission import Admission
from app.stations.station import SWAP_POOL, Charger, Station
from app.storage.events import record_event
from app.storage.ledger import Held, PoolKey, as_rows, epoch
from app.storage.reservations import cancel_reservations, change_reservations
from app.storage.schema import reservations, trips
from app.storage.trip_format import load_request
from app.vehicles.vehicle import Vehicle

# Feeds correct their coordinates by a few metres; further than this, routes lead elsewhere.
_SAME_PLACE_M = 500

_row = reservations.c


class Change(NamedTuple):
    """A station before and after an edit."""

    old: Station
    new: Station

    @property
    def moved(self) -> bool:
        """Whether the station has moved too far for the routes that were booked to it."""
        old, new = self
        return bool(great_circle_m(old.lat, old.lon, new.lat, new.lon) > _SAME_PLACE_M)

    @property
    def has_new_rules(self) -> bool:
        """Whether its hours, or its rules on who may use it, have changed."""
        old, new = self
        same_hours = (old.opening_hours, old.time_zone) == (new.opening_hours, new.time_zone)
        return not same_hours or Admission.of(old) != Admission.of(new)

    def voided_pools(self) -> list[PoolKey]:
        """Return the pools whose bookings are void, because of a move or a change of swap pack."""
        old, new = self
        if self.moved:
            return [(old.id, pool.name) for pool in old.pools()]
        if old.swap and new.swap and old.swap.pack != new.swap.pack:
            return [(old.id, SWAP_POOL)]
        return []


class Period(NamedTuple):
    """The time in which reservations must fit, if that is not all the future."""

    since_s: float
    until_s: float


class _Displaced(NamedTuple):
    id: UUID
    trip_id: UUID
    station_id: str
    pool: str


def make_room(
    connection: Connection,
    sizes: Mapping[PoolKey, int],
    changes: Mapping[str, Change],
    period: Period | None = None,
) -> None:
    """Move or cancel the reservations that will not fit once the pools shrink to `sizes`.

    A trip that loses a reservation becomes `needs_replan`.
    """
    dropped = [
        entry
        for entry in _excess(connection, sizes, period)
        if not (entry.station_id in changes and _move(connection, entry, changes[entry.station_id]))
    ]
    take_away(connection, [entry.id for entry in dropped])


def is_overbooked(connection: Connection, sizes: Mapping[PoolKey, int], period: Period) -> bool:
    """Return whether `make_room` would have anything to do. This needs no lock."""
    return bool(_excess(connection, sizes, period))


def follow_rules(connection: Connection, changes: Mapping[str, Change]) -> None:
    """Cancel the coming reservations that a station's new hours or rules of access shut out."""
    stricter = [station_id for station_id, change in changes.items() if change.has_new_rules]
    if not stricter:
        return
    coming = connection.execute(
        select(_row.id, _row.trip_id, _row.station_id, _row.pool, trips.c.request)
        .add_columns(epoch(_row.starts_at), epoch(_row.ends_at))
        .join_from(reservations, trips, trips.c.id == _row.trip_id)
        .where(_row.station_id == func.any(stricter), _row.holds, _row.ends_at > func.now())
        .where(_row.status == "reserved", _row.checked_in_at.is_(None))
    )
    dropped = []
    for *place, request, start_s, end_s in coming:
        entry = _Displaced(*place)
        station = changes[entry.station_id].new
        # The battery that a swap leaves behind can charge after hours.
        leave_s = (
            start_s + station.swap.swap_s if station.swap and entry.pool == SWAP_POOL else end_s
        )
        turned_away = Admission.of(station).objection(load_request(request).journey.visitor)
        if turned_away or not station.schedule.is_open(start_s, leave_s):
            dropped.append(entry.id)
    take_away(connection, dropped)


def take_away(connection: Connection, ids: list[UUID], reason: str = "station_changed") -> None:
    """Cancel reservations that their trips still need, so that those become `needs_replan`."""
    if ids:
        dropped = cancel_reservations(connection, _row.id == func.any(ids))
        upset = connection.scalars(
            update(trips)
            .where(trips.c.id == func.any([entry.trip_id for entry in dropped]))
            .where(trips.c.status == "booked")
            .values(status="needs_replan")
            .returning(trips.c.id)
        )
        for trip_id in upset.all():
            record_event(connection, "trip.needs_replan", trip_id, {"reasons": [reason]})


def follow_guarantees(connection: Connection, changes: Collection[Change]) -> None:
    """Update `guaranteed` on the open reservations of stations whose `reservable` has changed."""
    if flipped := [old.id for old, new in changes if old.reservable != new.reservable]:
        reservable = [new.id for _, new in changes if new.reservable]
        connection.execute(
            update(reservations)
            .where(_row.station_id == func.any(flipped), _row.holds, _row.status == "reserved")
            .values(guaranteed=_row.station_id.in_(set(flipped).intersection(reservable)))
        )


def _excess(
    connection: Connection, sizes: Mapping[PoolKey, int], period: Period | None
) -> list[_Displaced]:
    """Return the reservations that do not fit. Check-ins have priority, then earlier bookings."""
    since = func.to_timestamp(period.since_s) if period else func.now()
    near = [_row.starts_at < func.to_timestamp(period.until_s)] if period else []
    coming = connection.execute(
        select(_row.id, _row.trip_id, _row.station_id, _row.pool, _row.status)
        .add_columns(epoch(func.greatest(_row.starts_at, since)), epoch(_row.ends_at))
        .where(_row.holds, _row.ends_at > since, *near)
        .where(tuple_(_row.station_id, _row.pool).in_(as_rows(sizes)))
        .order_by(_row.status == "reserved", _row.checked_in_at.is_(None), _row.number)
    )
    kept: Held = defaultdict(list)
    excess = []
    for reservation_id, trip_id, station_id, pool, status, start_s, end_s in coming:
        key = station_id, pool
        if status == "fulfilled" or _peak(kept[key], start_s, end_s) < sizes[key]:
            kept[key].append((start_s, end_s))
        else:
            excess.append(_Displaced(reservation_id, trip_id, station_id, pool))
    return excess


def _move(connection: Connection, entry: _Displaced, change: Change) -> bool:
    """Move a reservation, with its times, to another pool, and return whether there was one.

    It takes the slowest pool that is free and that charges this vehicle no slower.
    """
    booked = next((c for c in change.old.chargers if c.pool == entry.pool), None)
    others = [
        (pool, pool.equipment)
        for pool in change.new.pools()
        if pool.size and pool.name != entry.pool and isinstance(pool.equipment, Charger)
    ]
    if booked is None or not others or change.moved:
        return False
    model = select(trips.c.request["journey"]["vehicle"]).where(trips.c.id == entry.trip_id)
    vehicle = Vehicle.model_validate(connection.scalar(model))
    for pool, charger in sorted(others, key=lambda other: other[1].kw):
        peak = func.pool_peak(_row.station_id, pool.name, _row.starts_at, _row.ends_at)
        fits = _row.id == entry.id, peak < pool.size
        suits = usable_kw(vehicle, charger) >= usable_kw(vehicle, booked)
        if suits and change_reservations(connection, "reservation.changed", *fits, pool=pool.name):
            return True
    return False


def _peak(held: Iterable[tuple[float, float]], since_s: float, until_s: float) -> int:
    steps = []
    for start_s, end_s in held:
        if start_s < until_s and end_s > since_s:
            steps += [(start_s, 1), (end_s, -1)]
    peak = in_use = 0
    for _, step in sorted(steps):
        in_use += step
        peak = max(peak, in_use)
    return peak
