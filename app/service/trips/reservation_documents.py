"""Defines and builds the JSON document in which the API returns a reservation."""

from typing_extensions import TypedDict

from app.instants import instant
from app.storage.reservations import OperatorStatus, Reservation, ReservationStatus


class BilledCost(TypedDict):
    """What the operator billed, with tax if it stated that. It is never `estimated`."""

    amount: float
    currency: str
    estimated: bool


class ChargeDocument(TypedDict):
    """What a stop really took, from the operator's charge records."""

    started_at: str
    ended_at: str
    energy_kwh: float
    charge_s: float
    cost: BilledCost


class ReservationDocument(TypedDict):
    """A hold on one charge point or battery of a pool, from `starts_at` until `ends_at`.

    `arrive_by` is the latest arrival that the hold still covers. `guaranteed` is true if the
    station's operator honours reservations. `operator_status` says whether a roaming partner holds
    a point for this stop, and `charged` is null until one sends a charge record.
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
    operator_status: OperatorStatus
    charged: ChargeDocument | None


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
        "operator_status": entry.operator_status,
        "charged": _charged(entry),
    }


def _charged(entry: Reservation) -> ChargeDocument | None:
    """Add up a stop's records. There are several if the vehicle was plugged in again."""
    records = list(filter(None, (entry.charge_records or {}).values()))
    if not records:
        return None
    currency = records[0]["currency"]
    amount = sum(each["amount"] for each in records if each["currency"] == currency)
    return {
        "started_at": instant(min(each["started_s"] for each in records)),
        "ended_at": instant(max(each["ended_s"] for each in records)),
        "energy_kwh": round(sum(each["energy_kwh"] for each in records), 3),
        "charge_s": round(sum(each["charge_s"] for each in records), 3),
        "cost": {"amount": round(amount, 4), "currency": currency, "estimated": False},
    }
