"""Books, reads, follows and cancels tours. A trip drives each one, and holds its reservations."""

from dataclasses import dataclass

from sqlalchemy import Engine

from app.errors import VoltwayError
from app.service.catalogue.vehicles import Vehicles
from app.service.ops.large_requests import LargeRequests
from app.service.pages import Page, page_of
from app.service.state.snapshots import Snapshots
from app.service.tours.documents import TourDocument, tour_document
from app.service.tours.proposals import Proposer
from app.service.tours.remainder import on_the_booked_road, remainder, stops_behind
from app.service.tours.requests import TourOrder, TourProgress
from app.service.trips import booking
from app.service.trips.quotes import Quotes
from app.service.trips.replans import Exchange, Replans
from app.service.trips.trips import Trips
from app.storage import trips
from app.storage.database import transaction
from app.storage.idempotency import KeyedRequest
from app.storage.trip_format import StoredTour


@dataclass(frozen=True)
class Tours:
    """The use cases for delivery tours. A tour is stored as a trip, and has that trip's id."""

    _engine: Engine
    _snapshots: Snapshots
    _vehicles: Vehicles
    _quotes: Quotes
    _trips: Trips
    _replans: Replans
    _large_requests: LargeRequests

    def book(self, order: TourOrder, *, key: str | None = None, caller: str = "") -> TourDocument:
        """Plan a tour, and reserve all of its stops or none.

        If `caller` has used the idempotency `key` before, return the tour that it booked then.
        """
        keyed = None
        if key is not None:
            keyed = KeyedRequest.of(order, operation="tour", key=key, caller=caller)
            if booked := self._trips.booked_by(keyed):
                return tour_document(booked)
        with self._large_requests.turn():
            return tour_document(self._book(order, keyed, caller))

    def progress(self, tour_id: str, progress: TourProgress, *, caller: str = "") -> TourDocument:
        """Replan the rest of a tour and exchange its remaining reservations, or change nothing."""
        proposer, terms = Proposer(self._quotes), Exchange(progress.dry_run, caller)
        with self._large_requests.turn():
            at_s = progress.at_s(self._replans.clock())
            for tolerated_s in booking.attempts():
                if trip := self._resume(tour_id, progress, at_s, proposer, terms, tolerated_s):
                    self._snapshots.catch_up()
                    return tour_document(trip)
        raise booking.kept_changing()

    def read(self, tour_id: str) -> TourDocument:
        return tour_document(self._read(tour_id)[0])

    def page(
        self, wanted: trips.TripFilter, *, limit: int, cursor: str | None = None
    ) -> Page[TourDocument]:
        found, length = self._trips.stored(wanted, limit, cursor, tours=True)
        return page_of([(str(trip.number), tour_document(trip)) for trip in found], length)

    def cancel(self, tour_id: str) -> TourDocument:
        self._read(tour_id)
        self._trips.cancel(tour_id)
        return self.read(tour_id)

    def _read(self, tour_id: str) -> tuple[trips.StoredTrip, StoredTour]:
        with transaction(self._engine, frozen=True) as connection:
            return trips.read_tour(connection, tour_id)

    def _book(self, order: TourOrder, keyed: KeyedRequest | None, caller: str) -> trips.StoredTrip:
        snapshot, depot = self._snapshots.refresh(), order.depot
        resolved = order.resolved(self._vehicles.resolve(order.vehicle), depot, depot)
        request, proposer = order.resolve(resolved.journey), Proposer(self._quotes)
        for tolerated_s in booking.attempts():
            try:
                proposal = proposer.propose(resolved, request, snapshot)
            except VoltwayError as error:
                error.pointer = "/depot" if error.pointer == "/position" else error.pointer
                raise
            if trip := self._trips.commit(proposal, order.vehicle_id, keyed, tolerated_s, caller):
                return trip
            snapshot = self._snapshots.refresh()
        raise booking.kept_changing()

    def _resume(
        self,
        tour_id: str,
        progress: TourProgress,
        at_s: float,
        proposer: Proposer,
        terms: Exchange,
        tolerated_s: float,
    ) -> trips.StoredTrip | None:
        trip, tour = self._read(tour_id)
        rest = remainder(tour, progress, at_s)
        if tour.is_over and rest.journey.origin == trip.resolved.journey.origin:
            return trip  # the report that ended it, sent again
        trips.refuse_if_closed(trip.status, "planned again")
        behind = stops_behind(trip, tour, rest)
        rest = on_the_booked_road(trip, tour, rest)
        snapshot = self._replans.snapshot_without(trip, behind, at_s)
        try:
            proposal = proposer.resume(trip, tour, behind.made, rest, snapshot)
        except VoltwayError as error:
            # The planner's pointers refer to a booking's body. Only two of them exist in this one.
            error.pointer = error.pointer if error.pointer in ("/position", "/soc_pct") else None
            raise
        return self._replans.exchange(trip, behind, proposal, terms, tolerated_s)
