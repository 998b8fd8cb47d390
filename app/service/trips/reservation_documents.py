"""Defines and builds the JSON document in which the API returns a reservation."""

from typing_extensions import TypedDict

from app.instants import instant
from app.storage.reservations import Reservation, ReservationStatus


class ReservationDocument(TypedDict):
    """A hold on one charge point or battery of a pool, from `starts_at` until `ends_at`.

    `arrive_by` is the latest arrival that the hold still covers. `guaranteed` is true if the
    station's operator honours reservations.
    """

    id: str
    trip_id: str
    station_id: str
    pool: str
    starts_at: str
    arrive_by: str
    ends_at: str
    status: ReservationStatus
    guaranteed: bool
    checked_in_at: str | None


def reservation_document(entry: Reservation) -> ReservationDocument:
    return {
        "id": str(entry.id),
        "trip_id": str(entry.trip_id),
        "station_id": entry.station_id,
        "pool": entry.pool,
        "starts_at": instant(entry.starts_at.timestamp()),
        "arrive_by": instant(entry.window.arrive_by_s),
        "ends_at": instant(entry.ends_at.timestamp()),
        "status": entry.status,
        "guaranteed": entry.guaranteed,
        "checked_in_at": instant(entry.checked_in_at.timestamp()) if entry.checked_in_at else None,
    }
