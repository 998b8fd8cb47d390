"""Brings what operators hold for one trip into line with its reservations.

A hold is `pending` from when it is asked for, then `confirmed` or `ended`. One that is no longer
wanted is `cancelling` until the operator agrees, or until it expires by itself.

Every attempt at a hold carries the same OCPI `reservation_id`, which replaces the earlier one. So a
command that is sent again, after a crash or a lost answer, never holds a second point.
"""

from collections.abc import Collection
from dataclasses import replace
from uuid import UUID, uuid4

from sqlalchemy import Connection, select

from app.service.roaming.protocol import token_uid
from app.storage import refitting
from app.storage.events import record_event
from app.storage.reservations import (
    OperatorStatus,
    Reservation,
    annotate,
    announce,
    read_reservations,
)
from app.storage.roaming import evses, holds
from app.storage.roaming.holds import Hold
from app.storage.schema import reservations, trips
from app.storage.trips import lock_trips, read_trip

NO_ANSWER = "NO_ANSWER"
LEEWAY_S = 300.0  # an operator holds a point this long after the reservation's `arrive_by`
MIN_LEEWAY_S = 120.0  # with less left, the hold is renewed

_POSTPONED_S = 300.0  # a stop that moves this far out of the time for asking gives its point back
_JOBS_A_PARTNER = 2
_MAX_CANCELS = 5
# After these, nothing is known of the point, so the plan is as good as it was.
_SILENCES = (NO_ANSWER, "TIMEOUT")


def wanted_until_s(
    entry: Reservation | None, hold: Hold, now_s: float, ahead_s: float
) -> float | None:
    """Return the latest arrival that a hold must cover, or None if it is no longer wanted."""
    if entry is None or entry.status != "reserved" or entry.pool != hold.pool:
        return None
    window = entry.window
    return window.arrive_by_s if window.starts_s <= now_s + ahead_s + _POSTPONED_S else None


def needs_care(hold: Hold, entry: Reservation | None, now_s: float, ahead_s: float) -> bool:
    """Return whether an open hold must be renewed, cancelled or given up."""
    if now_s >= min(hold.expires_s, hold.answer_by_s or hold.expires_s):
        return True
    if hold.state == "cancelling":
        return False
    until_s = wanted_until_s(entry, hold, now_s, ahead_s)
    return until_s is None or until_s + MIN_LEEWAY_S > hold.expires_s


class TripHolds:
    """One trip's reservations and holds, locked. Changes are written when the `with` block ends."""

    def __init__(self, connection: Connection, trip_id: UUID, now_s: float) -> None:
        lock_trips(connection, [trip_id])
        self._connection, self._trip_id, self._now_s = connection, trip_id, now_s
        stops = read_reservations(connection, reservations.c.trip_id == trip_id)
        self._entries = {entry.id: entry for entry in stops}
        found = holds.read_holds(connection, holds.operator_holds.c.trip_id == trip_id)
        self.holds = {hold.id: hold for hold in found}
        self._as_read = {hold.id: replace(hold) for hold in found}

    def __enter__(self) -> "TripHolds":
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        for hold in self.holds.values():
            if failure is None and hold != self._as_read.get(hold.id):
                holds.save_hold(self._connection, hold)

    def review(self, ahead_s: float, leaving: Collection[UUID]) -> None:
        """Ask for, renew and cancel holds. Partners that are `leaving` lose all theirs."""
        for hold in self.holds.values():
            if hold.state in ("pending", "confirmed") and hold.partner_id in leaving:
                self._withdraw(hold)
            elif hold.state != "ended":
                self._review(hold, ahead_s)
        for entry in self._unasked(ahead_s):
            self._ask_for(entry)

    def settle(self, hold: Hold, serial: int, result: str, *, is_reserve: bool) -> None:
        """Take in the result of a command. A repeated or an outdated one changes nothing."""
        is_latest = serial == hold.serial
        if not is_reserve:
            if (
                is_latest
                and hold.state == "cancelling"
                and result in ("ACCEPTED", "UNKNOWN_RESERVATION", "NOT_SUPPORTED")
            ):
                hold.is_unanswered &= result != "ACCEPTED"
                _end(hold)
            elif is_latest and hold.state == "cancelling":
                hold.send_s = None  # it is tried again when its time for an answer is up
        elif hold.state in ("cancelling", "ended"):
            # The cancellation may have overtaken the command that has only now been carried out.
            if result == "ACCEPTED" and hold.is_unanswered and self._now_s < hold.expires_s:
                hold.is_unanswered = False
                self._command(hold, "cancelling")
        elif result == "CANCELED_RESERVATION" or (is_latest and hold.state == "pending"):
            hold.is_unanswered = False
            if result == "ACCEPTED":
                hold.state, hold.send_s, hold.answer_by_s = "confirmed", None, None
                self._tell(hold.reservation_id, "confirmed")
            else:
                self._refuse(hold, result)

    def _review(self, hold: Hold, ahead_s: float) -> None:
        is_overdue = hold.answer_by_s is not None and self._now_s >= hold.answer_by_s
        if hold.state == "cancelling":
            if self._now_s >= hold.expires_s or (is_overdue and hold.attempts >= _MAX_CANCELS):
                _end(hold)
            elif is_overdue:
                hold.send_s, hold.answer_by_s = self._now_s, None
            return
        until_s = wanted_until_s(self._entries.get(hold.reservation_id), hold, self._now_s, ahead_s)
        if until_s is None and (heir := self._heir_to(hold, ahead_s)):
            self._tell(hold.reservation_id, "not_sent")
            self._tell(heir.id, "confirmed" if hold.state == "confirmed" else "pending")
            hold.reservation_id, until_s = heir.id, heir.window.arrive_by_s
        if until_s is None or self._now_s >= max(hold.expires_s, until_s + MIN_LEEWAY_S):
            self._withdraw(hold)
        elif until_s + MIN_LEEWAY_S > hold.expires_s:
            hold.expires_s = until_s + LEEWAY_S
            self._command(hold, "pending")
            self._tell(hold.reservation_id, "pending")
        elif is_overdue:
            self._refuse(hold, NO_ANSWER)

    def _heir_to(self, hold: Hold, ahead_s: float) -> Reservation | None:
        """Return the reservation that a replan has made in the same pool, in place of a hold's."""
        unasked = self._unasked(ahead_s + _POSTPONED_S)
        return next(
            (e for e in unasked if (e.station_id, e.pool) == (hold.station_id, hold.pool)), None
        )

    def _unasked(self, ahead_s: float) -> list[Reservation]:
        return [
            entry
            for entry in self._entries.values()
            if (entry.status, entry.operator_status, entry.checked_in_at)
            == ("reserved", "not_sent", None)
            and entry.window.starts_s - ahead_s
            <= self._now_s
            < entry.window.arrive_by_s + MIN_LEEWAY_S
        ]

    def _ask_for(self, entry: Reservation) -> None:
        pool = entry.station_id, entry.pool
        for hold in self.holds.values():
            # A replan may come back to a pool that has just said no. Asking again would never end.
            if (
                hold.refusal
                and (hold.station_id, hold.pool) == pool
                and self._now_s < hold.expires_s
            ):
                return self._tell(entry.id, _status_after(hold.refusal))
        if (found := evses.evse_to_reserve(self._connection, pool)) is None:
            return None
        partner_id, location_key, evse_uid = found
        vehicle_id = select(trips.c.vehicle_id).where(trips.c.id == self._trip_id)
        hold = Hold(
            id=uuid4(),
            partner_id=partner_id,
            trip_id=self._trip_id,
            reservation_id=entry.id,
            station_id=entry.station_id,
            pool=entry.pool,
            location_key=location_key,
            evse_uid=evse_uid,
            token_uid=token_uid(self._connection.execute(vehicle_id).scalar_one()),
            queue_lock=f"{partner_id}/{self._trip_id.int % _JOBS_A_PARTNER}",
            expires_s=entry.window.arrive_by_s + LEEWAY_S,
        )
        self.holds[hold.id] = hold
        self._command(hold, "pending")
        return self._tell(entry.id, "pending")

    def _refuse(self, hold: Hold, reason: str) -> None:
        # An earlier attempt, or the hold that this was to renew, may still stand.
        is_doubtful = reason in _SILENCES or hold.serial > 1 or hold.attempts > 1
        hold.refusal = reason
        hold.may_be_held &= is_doubtful and reason not in ("CANCELED_RESERVATION", "NOT_SUPPORTED")
        self._release(hold)
        self._tell(hold.reservation_id, status := _status_after(reason))
        entry = self._entries.get(hold.reservation_id)
        if status != "refused" or entry is None or entry.status != "reserved":
            return
        announce(self._connection, "reservation.refused", entry, reason=reason)
        if reason in _SILENCES or entry.checked_in_at:
            return
        if read_trip(self._connection, self._trip_id).resolved.auto_replan:
            refitting.take_away(self._connection, [entry.id], "operator_refused")
        else:
            reasons = {"reasons": ["operator_refused"]}
            record_event(self._connection, "trip.needs_replan", self._trip_id, reasons)

    def _withdraw(self, hold: Hold) -> None:
        entry = self._entries.get(hold.reservation_id)
        if not (entry and entry.checked_in_at and hold.state == "confirmed"):
            self._tell(hold.reservation_id, "not_sent")
        self._release(hold)

    def _release(self, hold: Hold) -> None:
        if hold.may_be_held and self._now_s < hold.expires_s:
            self._command(hold, "cancelling")
        else:
            _end(hold)

    def _command(self, hold: Hold, state: holds.HoldState) -> None:
        hold.state, hold.serial, hold.attempts = state, hold.serial + 1, 0
        hold.send_s, hold.answer_by_s = self._now_s, None

    def _tell(self, reservation_id: UUID, status: OperatorStatus) -> None:
        if entry := self._entries.get(reservation_id):
            self._entries[entry.id] = entry._replace(operator_status=status)
            annotate(self._connection, entry.id, operator_status=status)


def _end(hold: Hold) -> None:
    hold.state, hold.send_s, hold.answer_by_s = "ended", None, None


def _status_after(refusal: str) -> OperatorStatus:
    return "unsupported" if refusal == "NOT_SUPPORTED" else "refused"
