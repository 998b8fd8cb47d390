"""Sends operators the commands that holds need, and takes in their results.

A command is written with its hold, and sent by a job. No transaction is open during a call.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from uuid import UUID

from sqlalchemy import Connection, Engine, func

from app.service.outbound import Outbound, OutboundError
from app.service.roaming import protocol
from app.service.roaming.client import Client, PartnerError
from app.service.roaming.protocol import OcpiError, ocpi_time, our_party, our_url
from app.service.roaming.trip_holds import MIN_LEEWAY_S, TripHolds, needs_care
from app.settings import Settings
from app.storage.database import transaction
from app.storage.queue import JobKind, enqueue
from app.storage.reservations import read_reservations
from app.storage.roaming import holds, objects, partners
from app.storage.roaming.holds import Hold
from app.storage.roaming.objects import Document
from app.storage.roaming.partners import StoredPartner
from app.storage.schema import reservations

RESERVE, CANCEL = "RESERVE_NOW", "CANCEL_RESERVATION"
RETRY_WAITS_S = (1.0, 4.0, 15.0, 30.0)
GIVE_UP_S = 60.0  # after the first attempt, if none is answered

_JOB = "send_commands"
_MAX_TIMEOUT_S, _TRANSIT_S = 300, 5
_CALLBACK = re.compile("([0-9a-f]{32})-([0-9]{1,9})")
_RESULTS = {
    *("ACCEPTED", "CANCELED_RESERVATION", "EVSE_OCCUPIED", "EVSE_INOPERATIVE", "FAILED"),
    *("NOT_SUPPORTED", "REJECTED", "TIMEOUT", "UNKNOWN_RESERVATION"),
}
_row = holds.operator_holds.c


class Commands:
    """The use cases for operators' holds."""

    def __init__(self, engine: Engine, settings: Settings, clock: Callable[[], float]) -> None:
        self._engine = engine
        self._settings = settings
        self._clock = clock

    def job_kind(self) -> JobKind:
        return JobKind(_JOB, self.send_due, lane="calls", retry_waits_s=(1,))

    def review(self) -> None:
        """Ask for, renew and cancel holds as their trips now need, and queue the commands."""
        now_s, ahead_s = self._clock(), self._settings.reserve_ahead_s
        with transaction(self._engine) as connection:
            is_leaving = partners.partners.c.status == "leaving"
            leaving = {each.id for each in partners.read_partners(connection, is_leaving)}
            due = set(holds.trips_to_ask_for(connection, now_s - MIN_LEEWAY_S, now_s + ahead_s))
            held = holds.read_holds(connection, is_open=True)
            theirs = reservations.c.id == func.any([hold.reservation_id for hold in held])
            entries = {e.id: e for e in read_reservations(connection, theirs)} if held else {}
        due |= {
            hold.trip_id
            for hold in held
            if (hold.partner_id in leaving and hold.state != "cancelling")
            or needs_care(hold, entries.get(hold.reservation_id), now_s, ahead_s)
        }
        for trip_id in due:
            with (
                transaction(self._engine) as connection,
                TripHolds(connection, trip_id, now_s) as trip,
            ):
                trip.review(ahead_s, leaving)
        if due or held:
            with transaction(self._engine) as connection:
                if holds.try_keeping(connection):
                    for lock in holds.unattended_locks(connection, now_s):
                        enqueue(connection, _JOB, lane="calls", lock=lock, queue_lock=lock)

    def send_due(self, queue_lock: str) -> None:
        """Send the commands that are due under one of the queue's locks, the oldest first."""
        with transaction(self._engine) as connection:
            is_due = _row.queue_lock == queue_lock, _row.send_s <= self._clock()
            due = holds.read_holds(connection, *is_due, is_open=True)
        with Outbound(self._settings) as outbound:
            for hold in due:
                self._attempt(outbound, hold.trip_id, hold.id)

    def take_result(self, partner: StoredPartner, command: str, uid: str, sent: object) -> None:
        """Take in what a partner has posted to a command's `response_url`."""
        result = protocol.checked_object(sent).get("result")
        if not isinstance(result, str) or result not in _RESULTS:
            raise OcpiError("result must be a CommandResultType.")
        with transaction(self._engine) as connection:
            named = _CALLBACK.fullmatch(uid.lower())
            found = named and holds.read_holds(
                connection, _row.id == UUID(named[1]), _row.partner_id == partner.id
            )
            if not (named and found and command.upper() in (RESERVE, CANCEL)):
                raise protocol.unknown("command")
            sent_as = replace(found[0], serial=int(named[2]))
            self._settle(connection, sent_as, result, is_reserve=command.upper() == RESERVE)

    def _attempt(self, outbound: Outbound, trip_id: UUID, hold_id: UUID) -> None:
        now_s = self._clock()
        with transaction(self._engine) as connection, TripHolds(connection, trip_id, now_s) as trip:
            hold = trip.holds.get(hold_id)
            if hold is None or hold.send_s is None:
                return
            partner = partners.read_partner(connection, hold.partner_id)
            is_reserve = hold.state == "pending"
            if partner is None or "commands" not in partner.endpoints:
                trip.settle(hold, hold.serial, "NOT_SUPPORTED", is_reserve=is_reserve)
                return
            body = self._body(connection, hold)
            # Committed before the call, so that a crash in it leads to another attempt.
            hold.send_s = now_s + RETRY_WAITS_S[min(hold.attempts, len(RETRY_WAITS_S) - 1)]
            hold.attempts, hold.answer_by_s = (
                hold.attempts + 1,
                hold.answer_by_s or now_s + GIVE_UP_S,
            )
            hold.may_be_held, hold.is_unanswered = True, hold.is_unanswered or is_reserve
        url = f"{partner.endpoints['commands'].rstrip('/')}/{RESERVE if is_reserve else CANCEL}"
        if (answer := _first_answer(Client.of(outbound, partner), url, body)) is None:
            return
        with transaction(self._engine) as connection:
            if answer["result"] == "ACCEPTED" and partner.status == "leaving":
                # It has been shut out, so it cannot send the result.
                self._settle(connection, hold, "ACCEPTED", is_reserve=is_reserve)
            elif answer["result"] == "ACCEPTED":
                self._await_result(connection, hold, answer.get("timeout"))
            else:
                result = "NOT_SUPPORTED" if answer["result"] == "NOT_SUPPORTED" else "REJECTED"
                self._settle(connection, hold, result, is_reserve=is_reserve)

    def _await_result(self, connection: Connection, sent: Hold, timeout_s: object) -> None:
        wait_s = min(max(timeout_s, 0), _MAX_TIMEOUT_S) if isinstance(timeout_s, int) else GIVE_UP_S
        with TripHolds(connection, sent.trip_id, self._clock()) as trip:
            hold = trip.holds.get(sent.id)
            if hold and (hold.serial, hold.state) == (sent.serial, sent.state):
                hold.send_s, hold.answer_by_s = None, self._clock() + wait_s + _TRANSIT_S

    def _settle(self, connection: Connection, sent: Hold, result: str, *, is_reserve: bool) -> None:
        with TripHolds(connection, sent.trip_id, self._clock()) as trip:
            if hold := trip.holds.get(sent.id):
                trip.settle(hold, sent.serial, result, is_reserve=is_reserve)

    def _body(self, connection: Connection, hold: Hold) -> Document:
        command = RESERVE if hold.state == "pending" else CANCEL
        path = f"{protocol.VERSION}/commands/{command}/{hold.id.hex}-{hold.serial}"
        body = {"response_url": our_url(self._settings, path), "reservation_id": str(hold.id)}
        if command == CANCEL:
            return body
        key, party = hold.location_key, our_party(self._settings)
        location = objects.read_objects(connection, hold.partner_id, "locations", [key])[key]
        contract = f"C{protocol.digest(hold.token_uid)[:8].upper()}"
        token = party | {
            "uid": hold.token_uid,
            "type": "APP_USER",
            "contract_id": "-".join([*party.values(), contract]),
            "issuer": "Voltway",
            "valid": True,
            "whitelist": "ALLOWED",
            "last_updated": ocpi_time(self._clock()),
        }
        return body | {
            "token": token,
            "expiry_date": ocpi_time(hold.expires_s),
            "location_id": str(location.document["id"]),
            "evse_uid": hold.evse_uid,
            "authorization_reference": str(hold.id),
        }


def _first_answer(client: Client, url: str, body: Document) -> Document | None:
    """Send a command and return its CommandResponse, or None if it should be sent again."""
    try:
        answer = client.call("POST", url, body).document
    except PartnerError as error:
        if error.http_status in (404, 405, 501):
            return {"result": "NOT_SUPPORTED"}
        is_final = error.http_status in (400, 422) or (error.code or 9_999) < protocol.SERVER_ERROR
        return {"result": "REJECTED"} if is_final else None
    except OutboundError:
        return None
    return answer if isinstance(answer.get("result"), str) else None
