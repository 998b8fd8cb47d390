"""Finds the stop that a partner's session belongs to, and notes the charges learned from."""

from uuid import UUID

from sqlalchemy import Connection, text

from app.storage.reservations import MAX_EARLY

_STOPS = text("""
    SELECT reservations.id, trip_id, vehicle_id
    FROM reservations JOIN trips ON trips.id = trip_id
    WHERE station_id = ANY(:ids) AND stop_index IS NOT NULL AND reservations.status <> 'cancelled'
        AND starts_at BETWEEN to_timestamp(:at_s - :within_s) AND to_timestamp(:at_s + :within_s)
    ORDER BY abs(date_part('epoch', starts_at) - :at_s)
""")
_CLAIM = text("""
    INSERT INTO learned_charges SELECT id FROM reservations WHERE id = :id
    ON CONFLICT DO NOTHING RETURNING true
""")


def stops_near(
    connection: Connection, station_ids: list[str], at_s: float
) -> list[tuple[UUID, UUID, str]]:
    """Return the reservation, trip and vehicle of the stops around a time, the nearest first."""
    values = {"ids": station_ids, "at_s": at_s, "within_s": MAX_EARLY.total_seconds()}
    return [(row.id, row.trip_id, row.vehicle_id) for row in connection.execute(_STOPS, values)]


def claim_charge(connection: Connection, reservation_id: UUID) -> bool:
    """Return True once for each stop, to whoever may then teach the power of its charge.

    Call this before locking any pool or trip.
    """
    return bool(connection.scalar(_CLAIM, {"id": reservation_id}))
