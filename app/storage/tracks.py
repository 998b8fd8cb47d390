"""Stores how far each followed trip has come, and its points until they have been learned from."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np
from pydantic import TypeAdapter
from sqlalchemy import (
    BigInteger,
    Column,
    Connection,
    DateTime,
    Double,
    LargeBinary,
    SmallInteger,
    Table,
    Text,
    Uuid,
    bindparam,
    delete,
    func,
    select,
    text,
    tuple_,
    update,
)

from app.arrays import Floats
from app.storage.fleet import Fix
from app.storage.reservations import Reservation, read_reservations
from app.storage.schema import metadata, reservations, trips
from app.storage.trips import TripStatus, lock_trips

# A trip is followed from this long before its departure until this long after it is due.
EARLY_S, OVERDUE_S = 3_600, 12 * 3_600
# A trip keeps one point for each period of this length, up to a limit.
POINT_EVERY_S, MAX_TRIP_POINTS = 5, 20_000

tracks = Table(
    "tracks",
    metadata,
    Column("trip_id", Uuid, primary_key=True),
    Column("format", SmallInteger),  # of the state and the points
    Column("state", Text),
    Column("received_at", DateTime(timezone=True)),
)

track_points = Table(
    "track_points",
    metadata,
    Column("trip_id", Uuid, primary_key=True),
    Column("digest", BigInteger, primary_key=True),  # so that a repeated batch is stored once
    Column("points", LargeBinary),  # rows as `read_points` returns them, in little-endian doubles
    Column("received_at", DateTime(timezone=True)),
)


class RouteChangedError(Exception):
    """The trip was replanned or closed after it was read, so the transaction must start again."""


@dataclass
class Stay:
    """A vehicle's presence at the end of a leg. `lowest_pct` is over 100 until a charge is read."""

    came_s: float
    lowest_pct: float = 101.0
    has_stopped: bool = False
    has_charged: bool = False
    is_refused: bool = False  # its unit had gone when it came


class Visit(NamedTuple):
    """A stop that a vehicle has made, at the end of one leg of one of its trip's routes."""

    route: int
    leg: int
    stop_index: int
    came_s: float
    left_s: float


@dataclass
class Track:
    """How far a vehicle has come on route number `route` of its trip. Places are in metres."""

    trip_id: UUID
    route: int
    soc_pct: float  # as last read, or else as planned at the start
    soc_m: float = 0.0  # where that was
    last: Fix | None = None
    leg: int = 0
    along_m: float = 0.0
    placed_s: float = 0.0  # when it was last on the route
    moved_s: float = 0.0  # when it last got further
    stay: Stay | None = None
    has_arrived: bool = False
    skipped: list[int] = field(default_factory=list)  # the legs whose via points it left out
    astray_s: float | None = None  # since when it has not been on the route
    strayed_m: float = 0.0
    rejoins_m: list[float] = field(default_factory=list)
    is_off_route: bool = False
    adjusted_s: tuple[float, float] = (0.0, 0.0)  # when its holds were last fitted, and to when
    is_replanned: bool = False  # this route began on the way
    # The rest lasts from one route to the next.
    visits: list[Visit] = field(default_factory=list)
    episodes: list[str] = field(default_factory=list)  # the types of the events that still hold
    replans: int = 0  # automatic attempts in this episode
    replanned_s: float = 0.0
    point_count: int = 0

    @property
    def is_placed(self) -> bool:
        """Whether the vehicle has been seen on this route."""
        return self.placed_s > 0

    def on_new_route(self, route: int, soc_pct: float) -> "Track":
        """Return the track at the start of the route that a replan has given."""
        return Track(
            self.trip_id,
            route,
            soc_pct,
            last=self.last,
            is_replanned=self.is_replanned or self.along_m > 0,
            visits=self.visits,
            episodes=self.episodes,
            replans=self.replans,
            replanned_s=self.replanned_s,
            point_count=self.point_count,
        )


class OpenTrip(NamedTuple):
    """A trip that can be followed. `route` counts the times that it has been given a new route."""

    id: UUID
    route: int
    status: TripStatus
    booked_s: float
    depart_s: float
    due_s: float
    track: Track | None


_TRACK = TypeAdapter(Track)
_COLUMNS, _MAX_TRIPS, _AT_ONCE = 5, 8, 500
# A trip expires when its vehicle misses every stop, but that vehicle may well be on its way.
_OPEN_TRIPS = text("""
    SELECT id, route_number, status, date_part('epoch', created_at), depart_s,
        date_part('epoch', due_at), state
    FROM trips LEFT JOIN tracks ON trip_id = id
    WHERE vehicle_id = :vehicle_id AND status IN ('booked', 'needs_replan', 'expired')
        AND (status <> 'expired' OR state IS NOT NULL)
        AND depart_s <= :until_s AND due_at >= to_timestamp(:since_s)
    ORDER BY state IS NULL, depart_s, number LIMIT :limit
""")
_SAVE = text("""
    WITH saved AS (
        INSERT INTO tracks (trip_id, state) VALUES (:trip_id, :state)
        ON CONFLICT (trip_id) DO UPDATE SET state = excluded.state, received_at = now()
    )
    INSERT INTO track_points (trip_id, digest, points)
    SELECT :trip_id, :digest, :points WHERE length(CAST(:points AS bytea)) > 0
    ON CONFLICT DO NOTHING
""")
_UNCHANGED = (
    trips.c.id == bindparam("trip_id"),
    trips.c.route_number == bindparam("number_read"),
    trips.c.status != "completed",
    trips.c.status != "cancelled",
)
_EXPECTED = func.to_timestamp(bindparam("arrive_s", type_=Double))
_PROGRESS = update(trips).where(*_UNCHANGED).values(due_at=func.greatest(trips.c.due_at, _EXPECTED))


def open_trips(
    connection: Connection, vehicle_id: str, since_s: float, until_s: float
) -> list[OpenTrip]:
    """Return the trips that a vehicle may have been driving between two times."""
    span = {"since_s": since_s - OVERDUE_S, "until_s": until_s + EARLY_S}
    rows = connection.execute(_OPEN_TRIPS, {"vehicle_id": vehicle_id, "limit": _MAX_TRIPS, **span})
    return [OpenTrip._make((*row, state and _TRACK.validate_json(state))) for *row, state in rows]


def read_holds(connection: Connection, trip_id: UUID) -> list[Reservation]:
    row = reservations.c
    return read_reservations(connection, row.trip_id == trip_id, row.stop_index.is_not(None))


def check_route(connection: Connection, trip: OpenTrip) -> None:
    """Raise `RouteChangedError` if the trip has been replanned or closed since it was read."""
    read = {"trip_id": trip.id, "number_read": trip.route}
    if connection.scalar(select(trips.c.id).where(*_UNCHANGED), read) is None:
        raise RouteChangedError


def lock_route(connection: Connection, trip: OpenTrip) -> None:
    """Lock a trip and its pools, so that the route that was read stays its route."""
    lock_trips(connection, [trip.id])
    check_route(connection, trip)


def write_progress(
    connection: Connection, trip: OpenTrip, progress: Mapping[str, Any], arrive_s: float | None
) -> None:
    """Store a trip's progress, and put off its expiry until `arrive_s`. This locks the trip."""
    values = {"trip_id": trip.id, "number_read": trip.route, "arrive_s": arrive_s}
    if not connection.execute(_PROGRESS, values | {"progress": progress}).rowcount:
        raise RouteChangedError


def save_track(connection: Connection, track: Track, fixes: Sequence[Fix]) -> None:
    """Store a track, and add some points to it."""
    kept = {fix.at_s // POINT_EVERY_S: (*fix[:4], fix.charging) for fix in fixes}
    rows = list(kept.values())[: MAX_TRIP_POINTS - track.point_count]
    points = np.array(rows, "<f8").tobytes()
    track.point_count += len(rows)
    digest = int.from_bytes(hashlib.sha256(points).digest()[:8], signed=True)
    state = _TRACK.dump_json(track).decode()
    connection.execute(
        _SAVE, {"trip_id": track.trip_id, "state": state, "digest": digest, "points": points}
    )


def read_points(connection: Connection, trip_id: UUID) -> Floats:
    """Return a trip's points in order of time, each once.

    A row has the time, latitude, longitude, charge and whether it was charging, or NaN.
    """
    query = select(track_points.c.points).where(track_points.c.trip_id == trip_id)
    rows = np.frombuffer(b"".join(connection.scalars(query)), "<f8").reshape(-1, _COLUMNS)
    return rows[np.unique(rows[:, 0], return_index=True)[1]]


def delete_track(connection: Connection, trip_id: UUID) -> None:
    connection.execute(delete(tracks).where(tracks.c.trip_id == trip_id))


def delete_tracks_of(connection: Connection, vehicle_id: str) -> None:
    its_trips = select(trips.c.id).where(trips.c.vehicle_id == vehicle_id)
    connection.execute(delete(tracks).where(tracks.c.trip_id.in_(its_trips)))


def remove_old_tracks(connection: Connection, age: timedelta) -> int:
    """Delete a batch of points and of tracks that came over `age` ago, and return how many."""
    removed = 0
    for table in (track_points, tracks):
        old = select(*table.primary_key).where(table.c.received_at < func.now() - age)
        some = old.limit(_AT_ONCE).with_for_update(skip_locked=True).correlate(None)
        gone = connection.execute(delete(table).where(tuple_(*table.primary_key).in_(some)))
        removed += gone.rowcount
    return removed
