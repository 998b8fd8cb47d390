"""Stores the fleet's roster: each vehicle's model, and where it was last seen.

A vehicle's row is locked before any pool or trip, which puts its telemetry in order. A vehicle that
has only booked has no row, and is found by its trips.
"""

from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple
from uuid import UUID

from pydantic import TypeAdapter
from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    Connection,
    DateTime,
    SmallInteger,
    Table,
    Text,
    bindparam,
    delete,
    exists,
    func,
    select,
    text,
    update,
)
from sqlalchemy.dialects.postgresql import insert

from app.storage.schema import metadata, trips
from app.storage.trip_format import load_request
from app.vehicles.vehicle import Vehicle

fleet = Table(
    "fleet",
    metadata,
    Column("vehicle_id", Text, primary_key=True),
    Column("format", SmallInteger),  # of the two documents
    Column("model", JSON(none_as_null=True)),  # an id, or the model itself
    Column("sighting", Text),
    Column("received_at", DateTime(timezone=True)),  # of the sighting
    Column("removed_after", BigInteger),  # if it was removed: the number of its last trip then
)


class Fix(NamedTuple):
    """One point of telemetry."""

    at_s: float
    lat: float
    lon: float
    soc_pct: float | None = None
    heading_deg: float | None = None
    speed_kmh: float | None = None
    charging: bool | None = None


@dataclass
class Sighting:
    """A vehicle's latest point, and its latest with a charge.

    The other two are points that the next one may bear out, if it disagrees with those.
    """

    last: Fix | None = None
    charge: Fix | None = None
    alternative: Fix | None = None
    doubted_charge: Fix | None = None


class Entry(NamedTuple):
    """A vehicle on the roster. `booked_model` is that of its latest trip."""

    vehicle_id: str
    model: str | Vehicle | None
    booked_model: Vehicle | None
    seen: Sighting
    trip_id: UUID | None


_SIGHTING = TypeAdapter(Sighting)
_MODEL: TypeAdapter[str | Vehicle | None] = TypeAdapter(str | Vehicle | None)
_AT_ONCE = 500
_THIS = fleet.c.vehicle_id == bindparam("id")
_LOCK = select(fleet.c.sighting).where(_THIS).with_for_update()
_SAVE = update(fleet).where(_THIS).values(received_at=func.now(), removed_after=None)
# The ids of trips are walked by skipping through their index. A tour without a vehicle has its own.
_ENTRIES = text("""
    WITH RECURSIVE booked (vehicle_id) AS (
        SELECT min(vehicle_id) FROM trips WHERE vehicle_id > :after
            AND vehicle_id >= coalesce(CAST(:only AS text), '')
        UNION ALL
        SELECT (SELECT min(vehicle_id) FROM trips WHERE vehicle_id > booked.vehicle_id)
        FROM booked WHERE booked.vehicle_id IS NOT NULL AND CAST(:only AS text) IS NULL
    ), listed AS (
        (SELECT vehicle_id FROM booked WHERE EXISTS (
            SELECT FROM trips t LEFT JOIN fleet f USING (vehicle_id)
            WHERE t.vehicle_id = booked.vehicle_id AND t.vehicle_id <> CAST(t.id AS text)
                AND t.number > coalesce(f.removed_after, 0) OFFSET 0
        ) AND vehicle_id = coalesce(:only, vehicle_id) LIMIT :limit)
        UNION
        (SELECT vehicle_id FROM fleet WHERE removed_after IS NULL AND vehicle_id > :after
            AND (CAST(:only AS text) IS NULL OR vehicle_id = :only)
        ORDER BY vehicle_id LIMIT :limit)
        ORDER BY vehicle_id LIMIT :limit
    )
    SELECT vehicle_id, model, sighting,
        (SELECT request FROM trips WHERE vehicle_id = listed.vehicle_id AND model IS NULL
         ORDER BY number DESC LIMIT 1) AS request,
        (SELECT id FROM trips LEFT JOIN tracks ON trip_id = id
         WHERE vehicle_id = listed.vehicle_id AND status IN ('booked', 'needs_replan')
         ORDER BY tracks.received_at DESC NULLS LAST, depart_s, number LIMIT 1) AS trip_id
    FROM listed LEFT JOIN fleet USING (vehicle_id) ORDER BY vehicle_id
""")


def lock_sighting(connection: Connection, vehicle_id: str) -> Sighting:
    """Lock a vehicle's row, adding it if it has none, and return where it was last seen."""
    while (row := connection.execute(_LOCK, {"id": vehicle_id}).first()) is None:
        connection.execute(insert(fleet).values(vehicle_id=vehicle_id).on_conflict_do_nothing())
    return _load(row.sighting)


def save_sighting(connection: Connection, vehicle_id: str, seen: Sighting) -> None:
    connection.execute(_SAVE, {"id": vehicle_id, "sighting": _SIGHTING.dump_json(seen).decode()})


def list_entries(connection: Connection, after: str, limit: int, only: str | None) -> list[Entry]:
    """Return the vehicles whose ids follow `after`, in order, or just the vehicle `only`."""
    return [
        Entry(
            row.vehicle_id,
            _MODEL.validate_python(row.model),
            load_request(row.request).journey.vehicle if row.request else None,
            _load(row.sighting),
            row.trip_id,
        )
        for row in connection.execute(_ENTRIES, {"after": after, "limit": limit, "only": only})
    ]


def put_model(connection: Connection, vehicle_id: str, model: str | Vehicle) -> None:
    _upsert(
        connection, vehicle_id, model=_MODEL.dump_python(model, mode="json"), removed_after=None
    )


def remove(connection: Connection, vehicle_id: str) -> None:
    """Erase what the roster knows of a vehicle, and hide it until it is heard of again."""
    last = select(func.coalesce(func.max(trips.c.number), 0)).where(
        trips.c.vehicle_id == vehicle_id
    )
    erased = dict.fromkeys(("model", "sighting", "received_at"))
    _upsert(connection, vehicle_id, removed_after=connection.scalar(last), **erased)


def erase_old_sightings(connection: Connection, age: timedelta) -> int:
    """Erase a batch of positions that came over `age` ago, and return how many rows changed.

    A row goes altogether once it has no model, no position and no trip to hide.
    """
    row = fleet.c
    hides = row.removed_after.is_not(None) & exists().where(trips.c.vehicle_id == row.vehicle_id)
    is_old, is_empty = row.received_at < func.now() - age, row.model.is_(None) & ~hides
    some = select(row.vehicle_id).limit(_AT_ONCE).with_for_update(skip_locked=True)
    old = list(connection.scalars(some.where(is_old)))
    erased = update(fleet).values(sighting=None, received_at=None)
    connection.execute(erased.where(row.vehicle_id.in_(old)))
    empty = list(connection.scalars(some.where(is_empty, row.sighting.is_(None))))
    connection.execute(delete(fleet).where(row.vehicle_id.in_(empty)))
    return len({*old, *empty})


def _upsert(connection: Connection, vehicle_id: str, **values: object) -> None:
    added = insert(fleet).values(vehicle_id=vehicle_id, **values)
    changes = {name: added.excluded[name] for name in values}
    connection.execute(added.on_conflict_do_update(index_elements=["vehicle_id"], set_=changes))


def _load(stored: str | None) -> Sighting:
    return _SIGHTING.validate_json(stored) if stored else Sighting()
