"""Books, reads and cancels trips."""

from contextlib import suppress
from uuid import uuid4

from sqlalchemy import Engine
from typing_extensions import TypedDict

from app.errors import InvalidInputError, NoRouteError, OutOfRangeError, OutsideNetworkError
from app.service.ops.metrics import BOOKINGS
from app.service.pages import Page, number_in, page_of
from app.service.state.snapshots import Snapshot, Snapshots
from app.service.trips import booking
from app.service.trips.documents import TripDocument, route_document, trip_document
from app.service.trips.quotes import Quotes
from app.service.trips.requests import TripRequest, check_order
from app.settings import Settings
from app.storage import idempotency, trips
from app.storage.database import transaction

# Bookings wait for the pools that a cancellation has locked.
_CANCELLED_AT_ONCE = 50


class Cancelled(TypedDict):
    """The trips and tours of one vehicle that were cancelled together."""

    vehicle_id: str
    trip_ids: list[str]


class Trips:
    """The use cases for trips. Tours are stored and cancelled through it too."""

    def __init__(
        self, engine: Engine, snapshots: Snapshots, quotes: Quotes, settings: Settings
    ) -> None:
        self._quota = booking.quota_of(settings)
        self._engine = engine
        self._snapshots = snapshots
        self._quotes = quotes

    def book(
        self, request: TripRequest, *, key: str | None = None, caller: str = ""
    ) -> TripDocument:
        """Plan a trip, and reserve all of its stops or none.

        If `caller` has used the idempotency `key` before, return the trip that it booked then.
        A `caller` is a vehicle with a key of its own, and what it may hold is limited.
        """
        keyed = None
        if key is not None:
            keyed = idempotency.KeyedRequest.of(request, operation="trip", key=key, caller=caller)
            if booked := self.booked_by(keyed):
                return trip_document(booked)
        tolerances = booking.attempts()
        # Most bookings succeed on the snapshot in memory. A failure may only mean that it is stale,
        # so later attempts use the latest state.
        with suppress(InvalidInputError, NoRouteError, OutOfRangeError, OutsideNetworkError):
            if trip := self._attempt(
                request, keyed, self._snapshots.current, next(tolerances), caller
            ):
                return trip
        for tolerated_s in tolerances:
            if trip := self._attempt(
                request, keyed, self._snapshots.refresh(), tolerated_s, caller
            ):
                return trip
        raise booking.kept_changing()

    def read(self, trip_id: str) -> TripDocument:
        with transaction(self._engine, frozen=True) as connection:
            return trip_document(trips.read_trip(connection, trip_id))

    def page(
        self, wanted: trips.TripFilter, *, limit: int, cursor: str | None = None
    ) -> Page[TripDocument]:
        found, length = self.stored(wanted, limit, cursor, tours=False)
        return page_of([(str(trip.number), trip_document(trip)) for trip in found], length)

    def stored(
        self, wanted: trips.TripFilter, limit: int, cursor: str | None, *, tours: bool
    ) -> tuple[list[trips.StoredTrip], int]:
        """Return the trips or tours of one page, plus the next if any, and the page's length."""
        if wanted.since and wanted.until:
            check_order(wanted.since, wanted.until)
        before = number_in(cursor)
        with transaction(self._engine, frozen=True) as connection:
            return trips.list_trips(connection, wanted, before=before, limit=limit, tours=tours)

    def cancel(self, trip_id: str) -> TripDocument:
        with transaction(self._engine) as connection:
            trips.cancel_trip(connection, trip_id)
            trip = trips.read_trip(connection, trip_id)
        self._snapshots.catch_up()
        return trip_document(trip)

    def cancel_all(self, vehicle_id: str) -> Cancelled:
        """Cancel every open trip and tour of a vehicle, and free all that it holds ahead."""
        cancelled: list[str] = []
        while True:
            with transaction(self._engine) as connection:
                ids = trips.cancel_vehicle_trips(connection, vehicle_id, _CANCELLED_AT_ONCE)
            cancelled += map(str, ids)
            if len(ids) < _CANCELLED_AT_ONCE:
                self._snapshots.catch_up()
                return {"vehicle_id": vehicle_id, "trip_ids": cancelled}

    def commit(
        self,
        proposal: booking.Proposal,
        vehicle_id: str | None,
        keyed: idempotency.KeyedRequest | None,
        tolerated_s: float,
        caller: str,
    ) -> trips.StoredTrip | None:
        """Store the trip and reserve its stops, or return None if it should be planned again."""
        plan, snapshot, trip_id = proposal.plan, proposal.snapshot, uuid4()
        with transaction(self._engine) as connection:
            if keyed and (earlier_id := idempotency.claim(connection, keyed, trip_id)) != trip_id:
                return trips.read_trip(connection, earlier_id)
            stands = booking.still_stands(connection, plan, snapshot)
            route = plan.route if stands else booking.fit(connection, plan, snapshot, tolerated_s)
            if route is None or not proposal.bears(route):
                connection.rollback()
                return None
            trip = trips.insert_trip(
                connection,
                trip_id,
                vehicle_id=vehicle_id or str(trip_id),
                resolved=proposal.resolved,
                route=route,
                document=route_document(route, proposal.resolved),
                tour=proposal.tour_along(route),
            )
            if caller:
                self._quota.check_trips(connection, caller)
                self._quota.check_holds(connection, caller, route.stops)
        BOOKINGS.labels("tour" if trip.tour else "trip").inc()
        if not stands:
            self._snapshots.catch_up()
        elif route.stops:
            self._snapshots.follow(route.stops, snapshot)
        return trip

    def booked_by(self, keyed: idempotency.KeyedRequest) -> trips.StoredTrip | None:
        """Return the trip that this idempotency key has already booked, if any."""
        with transaction(self._engine, frozen=True) as connection:
            booked_id = idempotency.find(connection, keyed)
            return trips.read_trip(connection, booked_id) if booked_id else None

    def _attempt(
        self,
        request: TripRequest,
        keyed: idempotency.KeyedRequest | None,
        snapshot: Snapshot,
        tolerated_s: float,
        caller: str,
    ) -> TripDocument | None:
        resolved = self._quotes.resolve(request)
        proposal = booking.Proposal(resolved, self._quotes.plan(resolved, snapshot), snapshot)
        trip = self.commit(proposal, request.vehicle_id, keyed, tolerated_s, caller)
        return trip_document(trip) if trip else None
