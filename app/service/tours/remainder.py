"""Works out, from a report of progress, what is left of a tour and which stops lie behind."""

from collections.abc import Sequence, Set
from dataclasses import replace

from app.errors import InvalidInputError
from app.planning.tours.request import Customer, TourRequest
from app.planning.tours.tour import Visit, loads_kg
from app.roads.geo import Point, great_circle_m
from app.service.tours.requests import TourProgress
from app.service.trips.booked_road import from_booked_road
from app.service.trips.progress import Behind, find_behind, is_known_made, is_there
from app.storage.trip_format import StoredTour
from app.storage.trips import StoredTrip

_ROUNDING_KG = 1e-6
# Answers are rounded, and a vehicle that has charged as it was told must not be told to top up.
_ROUNDING_PCT = 0.0005


def remainder(tour: StoredTour, progress: TourProgress, at_s: float) -> TourRequest:
    """Return the request for the rest of a tour, starting from the reported position at `at_s`."""
    booked = tour.request
    _check(booked, progress)
    served = {*tour.served, *progress.served}
    load_kg = progress.load_kg
    if load_kg is None and not _is_at_depot(tour, progress.position.point, served):
        load_kg = _load_left_kg(tour, served)
    journey = progress.resumed(booked.journey, at_s)
    return replace(
        booked,
        journey=replace(journey, soc_pct=min(journey.soc_pct + _ROUNDING_PCT, 100.0)),
        customers=tuple(customer for customer in booked.customers if customer.id not in served),
        load_kg=load_kg,
        under_way=True,
    )


def stops_behind(trip: StoredTrip, tour: StoredTour, rest: TourRequest) -> Behind:
    """Work out which of a tour's reserved stops the vehicle has already made.

    A tour drives some roads many times, so the customers served say more than the position does.
    """
    journey, due = rest.journey, {customer.id for customer in rest.customers}
    legs = _legs_to_next_customer(tour.visits, due)
    by_position = find_behind(trip, journey.origin, journey.soc_pct, journey.depart_s, legs).made
    passed, stops = (
        len(trip.earlier_stops) + sum(visit.kind == "station" for visit in tour.visits[:end])
        for end in (legs.start, legs.stop)
    )
    made = []
    for index, entry in enumerate(trip.reservations):
        began = entry.status != "cancelled" and entry.starts_at.timestamp() <= journey.depart_s
        presumed = began if index < passed else index < stops and entry in by_position
        if presumed or is_known_made(trip, index):
            made.append(entry)
    return Behind(via_passed=0, made=made)


def order_ahead(tour: StoredTour, rest: TourRequest) -> tuple[Customer | None, ...]:
    """Return the customers that are due in the order last planned, with None for each refill.

    A refill is left out if it lies behind, or if the goods on board do without it.
    """
    due = {customer.id: customer for customer in rest.customers}
    ahead = tour.visits[_legs_to_next_customer(tour.visits, due.keys()).start : -1]
    order = [
        None if visit.kind == "depot" else due[visit.id]
        for visit in ahead
        if visit.kind == "depot" or (visit.kind == "customer" and visit.id in due)
    ]
    while order and order[-1] is None:
        order.pop()
    if order[:1] == [None] and min(loads_kg(rest, order[1:], clipped=False)) >= 0:
        order.pop(0)
    return tuple(order)


def on_the_booked_road(trip: StoredTrip, tour: StoredTour, rest: TourRequest) -> TourRequest:
    """Start the rest of a tour on the road and in the direction booked, if the position fits."""
    journey, due = rest.journey, {customer.id for customer in rest.customers}
    if is_there(journey.origin, journey.destination):
        return rest
    legs = range(len(tour.visits))[_legs_to_next_customer(tour.visits, due)]
    return replace(rest, journey=from_booked_road(journey, trip, legs))


def _legs_to_next_customer(visits: Sequence[Visit], due: Set[str]) -> slice:
    """Return the legs from the last customer served in order to the first due, or to the end."""
    start = 0
    for number, visit in enumerate(visits):
        if visit.kind == "customer":
            if visit.id in due:
                return slice(start, number + 1)
            start = number + 1
    return slice(start, len(visits))


def _check(booked: TourRequest, progress: TourProgress) -> None:
    known = {customer.id for customer in booked.customers}
    for number, name in enumerate(progress.served):
        if name not in known:
            raise InvalidInputError(
                f"This tour has no customer {name!r}.", pointer=f"/served/{number}"
            )
    if progress.load_kg is not None and progress.load_kg > booked.capacity_kg:
        raise InvalidInputError(
            f"load_kg must be at most {booked.capacity_kg:g}, the tour's capacity_kg.",
            pointer="/load_kg",
        )


def _is_at_depot(tour: StoredTour, position: Point, served: Set[str]) -> bool:
    """Return whether the vehicle is at the depot, and not at a nearby customer just served."""
    depot, news = tour.request.journey.destination, served - set(tour.served)
    away_m = great_circle_m(*position, *depot)
    just_left = (customer.point for customer in tour.request.customers if customer.id in news)
    return is_there(position, depot) and all(
        great_circle_m(*position, *point) >= away_m for point in just_left
    )


def _load_left_kg(tour: StoredTour, served: Set[str]) -> float:
    """Infer the goods on board from the customers that were served.

    A refill counts only if a delivery shows that it happened, so that no vehicle is sent on with no
    goods. That is a delivery after a planned refill that was reached, or one that needed more
    goods.
    """
    demand_kg = {customer.id: customer.demand_kg for customer in tour.request.customers}
    due_kg = sum(kg for name, kg in demand_kg.items() if name not in tour.served)
    load_kg, in_order, refill_reached = tour.start_load_kg, True, False
    for visit in tour.visits:
        if visit.kind == "depot":
            refill_reached = in_order
        elif visit.kind == "customer" and visit.id not in served:
            in_order = False
        elif visit.kind == "customer":
            kg = demand_kg[visit.id]
            if refill_reached or kg > load_kg + _ROUNDING_KG:
                load_kg, refill_reached = min(tour.request.capacity_kg, due_kg), False
            load_kg, due_kg = load_kg - kg, due_kg - kg
    return max(round(load_kg, 6), 0.0)
