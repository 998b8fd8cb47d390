"""Plans a tour for booking, and plans it again if the ledger changes meanwhile."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from app.errors import VoltwayError
from app.planning.carrying_on import is_better
from app.planning.route import Route
from app.planning.tours.request import TourRequest
from app.planning.tours.tour import Tour, journey_through, loads_kg
from app.service.state.snapshots import Snapshot
from app.service.tours.remainder import order_ahead
from app.service.trips.booking import Proposal
from app.service.trips.held_slots import held_slots
from app.service.trips.progress import is_there
from app.service.trips.quotes import Quotes
from app.storage.reservations import Reservation
from app.storage.trip_format import ResolvedRequest, StoredTour
from app.storage.trips import StoredTrip


@dataclass(frozen=True)
class TourProposal(Proposal):
    """A planned tour that is not yet booked."""

    tour: Tour
    before: StoredTour | None  # the stored tour, if it is already under way

    def bears(self, route: Route) -> bool:
        """Return whether `route` makes no further customer late. A tour under way always passes."""
        return self.before is not None or _late(self.tour, route) <= _late(self.tour)

    def tour_along(self, route: Route) -> StoredTour:
        """Return the tour to store, with its visits timed by `route`."""
        rest, before = self.tour.request, self.before
        booked = before.request if before else rest
        due = {customer.id for customer in rest.customers}
        is_back = is_there(rest.journey.origin, rest.journey.destination)
        return StoredTour(
            request=booked,
            mean_payload_kg=before.mean_payload_kg if before else self._mean_payload_kg(route),
            served=tuple(customer.id for customer in booked.customers if customer.id not in due),
            is_over=is_back and not due and not route.stops,
            start_load_kg=rest.start_load_kg,
            visits=tuple(self.tour.visits(route)),
            duration_range_s=self.tour.duration_range_s(route),
        )

    def _mean_payload_kg(self, route: Route) -> float:
        request = self.tour.request
        loads_kg = [request.start_load_kg, *(visit.load_kg for visit in self.tour.visits(route))]
        kg_m = sum(kg * leg.distance_m for kg, leg in zip(loads_kg, route.legs, strict=False))
        return request.journey.payload_kg + kg_m / (route.distance_m or 1)


class Proposer:
    """Plans the tour for each booking attempt of one request.

    Finding the order of the customers is the slow part, so a later attempt keeps the last order if
    it is still feasible and makes no further customer late.
    """

    def __init__(self, quotes: Quotes) -> None:
        self._quotes = quotes
        self._last: Tour | None = None

    def propose(
        self, resolved: ResolvedRequest, request: TourRequest, snapshot: Snapshot
    ) -> TourProposal:
        """Plan a new tour."""
        return _proposal(resolved, self._best(resolved, request, snapshot), snapshot, None)

    def resume(
        self,
        trip: StoredTrip,
        before: StoredTour,
        made: Sequence[Reservation],
        rest: TourRequest,
        snapshot: Snapshot,
    ) -> TourProposal:
        """Plan the `rest` of a tour, in a new order only if that beats carrying on in the old."""
        resolved, carried = replace(trip.resolved, journey=rest.journey), None
        order = order_ahead(before, rest)
        journey = journey_through(rest, order)
        slots = held_slots(trip, made, journey, snapshot.table)
        if min(loads_kg(rest, order, clipped=False), default=0) >= 0:
            with suppress(VoltwayError):
                plan = self._quotes.replan(replace(resolved, journey=journey), snapshot, slots)
                carried = Tour(request=rest, order=order, journey=journey, plan=plan)
        try:
            tour = self._best(resolved, rest, snapshot)
        except VoltwayError:
            if carried is None:
                raise
            tour = carried
        tour = replace(tour, plan=replace(tour.plan, slots=slots))
        if carried and not _beats(tour, carried):
            tour = carried
        return _proposal(resolved, tour.warning_if_late(), snapshot, before)

    def _best(self, resolved: ResolvedRequest, request: TourRequest, snapshot: Snapshot) -> Tour:
        tour = self._in_the_same_order(resolved, request, snapshot)
        self._last = tour or self._quotes.plan_tour(resolved, request, snapshot)
        return self._last

    def _in_the_same_order(
        self, resolved: ResolvedRequest, request: TourRequest, snapshot: Snapshot
    ) -> Tour | None:
        last = self._last
        if last is None or last.request != request:
            return None
        with suppress(VoltwayError):
            plan = self._quotes.plan(replace(resolved, journey=last.journey), snapshot)
            tour = replace(last, plan=plan)
            if _late(tour) <= _late(last):
                return tour
        return None


def _proposal(
    resolved: ResolvedRequest, tour: Tour, snapshot: Snapshot, before: StoredTour | None
) -> TourProposal:
    return TourProposal(replace(resolved, journey=tour.journey), tour.plan, snapshot, tour, before)


def _beats(new: Tour, carried: Tour) -> bool:
    if new.late_s != carried.late_s:
        return new.late_s < carried.late_s
    return is_better(new.plan, carried.plan, new.journey.objective)


def _late(tour: Tour, route: Route | None = None) -> set[str]:
    return {visit.id for visit in tour.visits(route) if visit.late_s}
