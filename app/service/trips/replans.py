"""Plans the rest of a trip again, from where the vehicle is."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from sqlalchemy import Engine

from app.errors import ConflictError, InvalidInputError, VoltwayError
from app.planning.plan import Plan
from app.planning.slots import Slot
from app.service.ops.metrics import BOOKINGS
from app.service.state.snapshots import Snapshot, Snapshots, with_held
from app.service.trips import booking
from app.service.trips.booked_road import from_booked_road
from app.service.trips.documents import TripDocument, route_document, trip_document
from app.service.trips.held_slots import held_slots
from app.service.trips.progress import Behind, find_behind, legs_after
from app.service.trips.quotes import Quotes
from app.service.trips.requests import ReplanRequest
from app.settings import Settings
from app.stations.station import SWAP_POOL
from app.storage import ledger, replanning, trips
from app.storage.database import transaction
from app.storage.trip_format import ResolvedRequest


class Exchange(NamedTuple):
    """Says whether a replan is only a preview, and which vehicle's key asks for it, if any."""

    is_dry_run: bool
    caller: str


class Replans:
    """Replaces the route and the reservations of a trip or tour that is under way."""

    def __init__(
        self,
        engine: Engine,
        snapshots: Snapshots,
        quotes: Quotes,
        settings: Settings,
        clock: Callable[[], float],
    ) -> None:
        self.clock = clock
        self._quota = booking.quota_of(settings)
        self._engine = engine
        self._snapshots = snapshots
        self._quotes = quotes

    def replan(self, trip_id: str, request: ReplanRequest, *, caller: str = "") -> TripDocument:
        """Plan the rest of a trip and exchange its remaining reservations, or change nothing.

        A `caller` is a vehicle with a key of its own, and what it may hold is limited.
        """
        terms = Exchange(request.dry_run, caller)
        for tolerated_s in booking.attempts():
            if trip := self._attempt(trip_id, request, terms, tolerated_s):
                self._snapshots.catch_up()
                return trip_document(trip)
        raise booking.kept_changing()

    def _attempt(
        self, trip_id: str, request: ReplanRequest, terms: Exchange, tolerated_s: float
    ) -> trips.StoredTrip | None:
        with transaction(self._engine, frozen=True) as connection:
            trip = trips.read_trip(connection, trip_id)
        trips.refuse_if_closed(trip.status, "replanned")
        if trip.tour:
            raise ConflictError(f"This trip drives a tour. Use /v1/tours/{trip.id}/progress.")
        at_s = request.at_s(self.clock())
        behind = _behind(trip, request, at_s)
        resolved = _rest_of(trip, request, behind, at_s)
        snapshot = self.snapshot_without(trip, behind, at_s)
        slots = held_slots(trip, behind.made, resolved.journey, snapshot.table)
        proposal = booking.Proposal(resolved, self._plan(resolved, snapshot, slots), snapshot)
        return self.exchange(trip, behind, proposal, terms, tolerated_s)

    def exchange(
        self,
        trip: trips.StoredTrip,
        behind: Behind,
        proposal: booking.Proposal,
        terms: Exchange,
        tolerated_s: float,
    ) -> trips.StoredTrip | None:
        """Replace the trip's route and remaining reservations in one transaction.

        The result is None if the trip has changed or the plan no longer fits. The caller should
        then read the trip and plan again.
        """
        resolved, plan = proposal.resolved, proposal.plan
        with transaction(self._engine) as connection:
            trips.lock_trips(connection, [trip.id], also=booking.pools_of(plan))
            if trips.read_trip(connection, trip.id)._replace(progress=trip.progress) != trip:
                return None
            replanning.release_route(connection, trip, behind.made, resolved.journey.depart_s)
            route = booking.fit(connection, plan, proposal.snapshot, tolerated_s)
            if route is None or not proposal.bears(route):
                connection.rollback()
                return None
            replanning.take_route(
                connection,
                trip,
                behind.made,
                route=route,
                document=route_document(route, resolved),
                via_passed=behind.via_passed,
            )
            if tour := proposal.tour_along(route):
                trips.revise_tour(connection, trip.id, resolved, tour)
                if tour.is_over:
                    trips.complete_trip(connection, trip.id)
            replanned, known = (
                trips.read_trip(connection, trip.id),
                {e.id for e in trip.reservations},
            )
            if terms.caller:
                ahead = zip(route.stops, replanned.reservations[len(behind.made) :], strict=True)
                added = (stop for stop, entry in ahead if entry.id not in known)
                self._quota.check_holds(connection, terms.caller, added)
            if terms.is_dry_run:
                connection.rollback()
                return replanned._replace(unbooked={e.id for e in replanned.reservations} - known)
        BOOKINGS.labels("replan").inc()
        return replanned

    def snapshot_without(self, trip: trips.StoredTrip, behind: Behind, at_s: float) -> Snapshot:
        """Return a snapshot without the trip's own holds, so that it does not compete with itself.

        The batteries of the swaps that it has already made stay held.
        """
        snapshot = self._snapshots.refresh()
        freed = [e for e in trip.reservations if e.pool != SWAP_POOL or e not in behind.made]
        keys = {(entry.station_id, entry.pool) for entry in freed}
        with transaction(self._engine) as connection:
            held = ledger.read_held(connection, keys, after_s=at_s, without=[e.id for e in freed])
        # A copy, since only one thread at a time may extend the snapshot's timelines.
        own = snapshot.timelines.draft(np.arange(snapshot.table.pool_count), 0)
        return replace(snapshot, timelines=with_held(own, snapshot.table, held))

    def _plan(self, resolved: ResolvedRequest, snapshot: Snapshot, slots: tuple[Slot, ...]) -> Plan:
        try:
            return self._quotes.replan(resolved, snapshot, slots)
        except VoltwayError as error:
            # The planner's pointers refer to a booking's body. Only two have a counterpart here.
            error.pointer = {"/origin": "/position", "/soc_pct": "/soc_pct"}.get(
                error.pointer or ""
            )
            raise


def _behind(trip: trips.StoredTrip, request: ReplanRequest, at_s: float) -> Behind:
    behind = find_behind(trip, request.position.point, request.soc_pct, at_s)
    if request.via_passed is None:
        return behind
    if request.via_passed > (booked := len(trip.resolved.journey.via)):
        raise InvalidInputError(
            f"via_passed must be at most {booked}, the number of via points that were booked.",
            pointer="/via_passed",
        )
    return behind._replace(via_passed=request.via_passed)


def _rest_of(
    trip: trips.StoredTrip, request: ReplanRequest, behind: Behind, at_s: float
) -> ResolvedRequest:
    journey = request.resumed(trip.resolved.journey, at_s)
    journey = from_booked_road(journey, trip, legs_after(trip, behind.via_passed))
    return replace(trip.resolved, journey=replace(journey, via=journey.via[behind.via_passed :]))
