"""Applies partners' Sessions and charge records (CDRs) to the stops that they belong to.

Applying one again changes nothing, so a repeat finishes whatever a crash has cut short.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Any
from uuid import UUID

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from sqlalchemy import Connection, Engine

from app.errors import ConflictError, NotFoundError
from app.importers.stations.newest import timestamp
from app.instants import moment
from app.learning.report import ReportedStop
from app.service.field_errors import describe, field_errors
from app.service.reports.reports import Reports
from app.service.roaming.protocol import MAX_ID_LENGTH, OcpiError, token_uid
from app.storage import attendance
from app.storage.database import transaction
from app.storage.reservations import Reservation, annotate, read_reservations
from app.storage.roaming import evses, holds
from app.storage.roaming.charges import stops_near
from app.storage.roaming.objects import Document, Module, StoredObject
from app.storage.schema import reservations
from app.storage.trips import lock_trips

_MAX_RECORDS_A_STOP = 20
_MAX_CHARGE_S = 72 * 3_600

_Id = Annotated[str, Field(max_length=MAX_ID_LENGTH)]
_Time = Annotated[float, BeforeValidator(lambda written: timestamp(str(written)) or "no time")]
_Amount = Annotated[float, Field(ge=-1e9, le=1e9)]


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, coerce_numbers_to_str=True)


class _Token(_Part):
    uid: _Id


class _Place(_Part):
    id: _Id


class _Price(_Part):
    excl_vat: _Amount
    incl_vat: _Amount | None = None


class _Charge(_Part):
    """The fields that we use of both kinds of object."""

    start_date_time: _Time
    cdr_token: _Token
    authorization_reference: _Id | None = None


class _Session(_Charge):
    end_date_time: _Time | None = None
    location_id: _Id
    status: str


class _Record(_Charge):
    end_date_time: _Time
    cdr_location: _Place
    currency: str = Field(pattern="^[A-Za-z]{3}$")
    total_cost: _Price
    total_energy: _Amount
    total_time: _Amount
    total_parking_time: _Amount | None = None
    credit: bool | None = None
    credit_reference_id: _Id | None = None

    def summary(self) -> dict[str, Any]:
        """Return what a reservation stores of this record."""
        cost = self.total_cost
        return {
            "started_s": self.start_date_time,
            "ended_s": self.end_date_time,
            "energy_kwh": self.total_energy,
            "charge_s": max(3_600 * (self.total_time - (self.total_parking_time or 0)), 0),
            "amount": cost.excl_vat if cost.incl_vat is None else cost.incl_vat,
            "currency": self.currency.upper(),
        }


def read_charge(module: Module, document: Document) -> _Session | _Record:
    """Return what we use of a Session or a CDR, or raise `OcpiError`."""
    try:
        return (_Session if module == "sessions" else _Record).model_validate(document)
    except ValidationError as error:
        raise OcpiError(describe(field_errors(error.errors()))) from None


class Charges:
    """Checks vehicles in and out by their sessions, and learns from their records."""

    def __init__(self, engine: Engine, reports: Reports, clock: Callable[[], float]) -> None:
        self._engine = engine
        self._reports = reports
        self._clock = clock

    def apply(self, partner_id: UUID, module: Module, stored: StoredObject) -> None:
        """Apply a stored Session or CDR, if it is of one of our stops."""
        charge, party = read_charge(module, stored.document), stored.key[: len("nl-abc")]
        if isinstance(charge, _Session) and charge.status not in ("ACTIVE", "COMPLETED"):
            return
        with transaction(self._engine) as connection:
            if (entry := _lock_stop(connection, partner_id, party, charge)) is None:
                return
            self._attend(connection, entry, charge)
            if isinstance(charge, _Session):
                return
            records = dict(entry.charge_records or {})
            if charge.credit:
                records[f"{party}-{charge.credit_reference_id}".lower()] = None
            else:
                records.setdefault(stored.key, charge.summary())
            if len(records) <= _MAX_RECORDS_A_STOP:
                annotate(connection, entry.id, charge_records=records)
        if record := records.get(stored.key):
            self._learn(entry, record)

    def _attend(
        self, connection: Connection, entry: Reservation, charge: _Session | _Record
    ) -> None:
        for hold in holds.read_holds(connection, holds.operator_holds.c.reservation_id == entry.id):
            if hold.state in ("pending", "confirmed"):
                status = "confirmed" if hold.may_be_held else "not_sent"
                annotate(connection, entry.id, operator_status=status)
                hold.state, hold.send_s, hold.is_unanswered = "ended", None, False
                holds.save_hold(connection, hold)
        with suppress(ConflictError), connection.begin_nested():
            attendance.check_in(connection, str(entry.id), self._moment(charge.start_date_time))
        is_over = isinstance(charge, _Record) or charge.status == "COMPLETED"
        if is_over and entry.status != "fulfilled":
            attendance.check_out(connection, entry.id, self._moment(charge.end_date_time))

    def _learn(self, entry: Reservation, record: Mapping[str, Any]) -> None:
        if record["energy_kwh"] > 0 and record["charge_s"] <= _MAX_CHARGE_S:
            stop = ReportedStop(
                station_id=entry.station_id,
                arrived_at=self._moment(record["started_s"]),
                charge_s=record["charge_s"],
                energy_kwh=record["energy_kwh"],
            )
            with suppress(NotFoundError):
                self._reports.learn_charge(entry, stop)

    def _moment(self, at_s: float | None) -> datetime:
        now_s = self._clock()
        return moment(min(at_s or now_s, now_s))


def _lock_stop(
    connection: Connection, partner_id: UUID, party: str, charge: _Session | _Record
) -> Reservation | None:
    """Find and lock the stop, by the reference that we gave, or else by vehicle, place and time."""
    found, row = [], holds.operator_holds.c
    with suppress(ValueError):
        named = row.id == UUID(charge.authorization_reference or ""), row.partner_id == partner_id
        found = [
            (hold.reservation_id, hold.trip_id) for hold in holds.read_holds(connection, *named)
        ]
    place = charge.location_id if isinstance(charge, _Session) else charge.cdr_location.id
    stations = evses.stations_of_location(connection, partner_id, f"{party}-{place}".lower())
    found += [
        (reservation_id, trip_id)
        for reservation_id, trip_id, vehicle_id in stops_near(
            connection, stations, charge.start_date_time
        )
        if token_uid(vehicle_id).lower() == charge.cdr_token.uid.lower()
    ]
    row = reservations.c
    for reservation_id, trip_id in found:
        this = row.id == reservation_id, row.stop_index.is_not(None)
        if read_reservations(connection, *this):
            lock_trips(connection, [trip_id])
            return next(iter(read_reservations(connection, *this)), None)
    return None
