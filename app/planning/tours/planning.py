"""Plans a tour: a method finds the order, and the trip planner puts the stops into it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from app.arrays import Longs
from app.errors import (
    InvalidInputError,
    NoRouteError,
    OutOfRangeError,
    OutsideNetworkError,
    VoltwayError,
)
from app.planning.forecast import AskForecast
from app.planning.itinerary import Itinerary
from app.planning.journey import Journey, Via
from app.planning.planned_stop import PlannedStop
from app.planning.planner import Planner
from app.planning.road_forecast import RoadForecast
from app.planning.road_terms import CLOSED_THEN, meets_closure
from app.planning.search.candidates import Candidates
from app.planning.tours.model import DEPOT, FIRST_CUSTOMER, NOWHERE, WARY_KWH, Model
from app.planning.tours.ordering import find_orders
from app.planning.tours.pricing import price
from app.planning.tours.request import Customer, TourRequest
from app.planning.tours.tour import Tour, journey_through
from app.planning.tours.travel_matrix import TravelMatrix
from app.planning.tours.workspace import LEAVE_KWH, Workspace
from app.stations.timeline import Timelines

# So many of the remotest customers are tried alone, to name one that is out of range.
_SUSPECTS = 5


def plan_tour(
    planner: Planner,
    request: TourRequest,
    timelines: Timelines,
    forecast: AskForecast,
    roads: RoadForecast | None = None,
) -> Tour:
    """Return the first of the method's orders that, planned as a trip, keeps every window.

    If none does, a tour that is under way gets the least late, and any other is refused. Errors
    point to `/customers/N`, counted in `request.customers`, `/depot` or `/position`.
    """
    request.check()
    travel_matrix = TravelMatrix.of(
        planner, request, roads or RoadForecast(planner.network.as_mapped)
    )
    model = travel_matrix.as_learned()
    driving = _Driving(travel_matrix, model, timelines, forecast)
    tours: list[Tour] = []
    refusal: VoltwayError | None = None
    no_route: NoRouteError | None = None
    for order in find_orders(model, travel_matrix.start, request.method, request.budget_s):
        try:
            tours.append(driving.tour(order))
        except NoRouteError as error:
            no_route = no_route or error  # another order may pass the road while it is open
            continue
        except OutOfRangeError as error:
            refusal = refusal or driving.blame() or error
            if refusal.pointer:
                break
            continue
        if not tours[-1].late_s:
            return tours[-1]
    if not tours:
        refusal = refusal or no_route
        assert refusal is not None
        raise refusal
    tour = min(tours, key=lambda each: each.late_s)
    if not request.under_way:
        raise _missed_window(tour)
    return tour.warning_if_late()


@dataclass(frozen=True)
class _Driving:
    """Turns orders into tours, by planning each as a trip with via points."""

    travel_matrix: TravelMatrix
    model: Model
    timelines: Timelines
    forecast: AskForecast

    def tour(self, places: Longs) -> Tour:
        travel_matrix, request = self.travel_matrix, self.travel_matrix.request
        order = tuple(
            None if place == DEPOT else request.customers[place - FIRST_CUSTOMER]
            for place in places[:-1].tolist()
        )
        journey, refusal = journey_through(request, order), None
        for attempt in _attempts(journey):
            try:
                plan = travel_matrix.planner.plan(
                    attempt, self.timelines, self.forecast, travel_matrix.roads
                )
            except OutOfRangeError as error:
                refusal = error
            except (NoRouteError, OutsideNetworkError) as error:
                raise _no_route(request, order, error) from None
            else:
                tour = Tour(request=request, order=order, journey=journey, plan=plan)
                return self._more_punctual(tour, places) if tour.late_s else tour
        assert refusal is not None
        raise refusal

    def _more_punctual(self, tour: Tour, places: Longs) -> Tour:
        """Try a late tour with the stops that its order was priced with, and keep the less late.

        The trip search checks windows by the day's mean speeds. Pricing goes hour by hour, so its
        stops may keep a window that the search misses.
        """
        travel_matrix, model, workspace = self.travel_matrix, self.model, Workspace.of(self.model)
        price(model, travel_matrix.start, places, workspace, np.inf)
        gaps = np.flatnonzero(workspace.charger[: len(places)] != NOWHERE)
        pools = travel_matrix.chargers.pool[workspace.charger[gaps] - model.first_charger]
        planner = travel_matrix.planner
        legs = planner.legs(tour.journey, travel_matrix.roads, tour.plan.sites.network.terms)
        task = planner.task(tour.journey, legs, self.timelines, self.forecast)
        reached_s = np.array(
            [leg.arrive_s for leg in tour.plan.route.legs if leg.ends_at != "stop"]
        )
        costs = task.stop_costs(Candidates(gaps, pools, reached_s[gaps]))
        figures = costs.queue_s, costs.kw, costs.explored_kw, costs.charge_weight, costs.kwh_cost
        columns = gaps, pools, np.zeros(len(gaps)), workspace.gaps[gaps, LEAVE_KWH], *figures
        stops = [PlannedStop(*row) for row in zip(*(c.tolist() for c in columns), strict=True)]
        itinerary = Itinerary.checked(stops, legs, tour.plan.constraints)
        if itinerary is None:
            return tour
        plan = replace(tour.plan, itinerary=itinerary)
        if meets_closure(plan, tour.journey.road_terms):
            return tour
        return min(tour, replace(tour, plan=plan), key=lambda each: each.late_s)

    def blame(self) -> OutOfRangeError | None:
        """Name a customer that cannot be served even alone, from the depot with a full battery."""
        model = self.model
        places = np.arange(FIRST_CUSTOMER, model.first_charger)
        bases = np.where(model.refuge[places] == NOWHERE, DEPOT, model.refuge[places])
        away_kwh = model.legs[places, bases, WARY_KWH] + model.legs[bases, places, WARY_KWH]
        for number in np.argsort(-away_kwh)[:_SUSPECTS].tolist():
            customer = self.travel_matrix.request.customers[number]
            if not self._serves_alone(customer):
                return OutOfRangeError(
                    f"Customer {customer.id!r} is out of range: even with a full battery and the "
                    "stations on the way, the vehicle cannot get there from the depot and back.",
                    pointer=f"/customers/{number}",
                )
        return None

    def _serves_alone(self, customer: Customer) -> bool:
        travel_matrix, journey = self.travel_matrix, self.travel_matrix.request.journey
        alone = replace(
            journey,
            origin=journey.destination,
            origin_heading_deg=None,
            via=(Via(customer.point, payload_kg=journey.payload_kg),),
            soc_pct=100,
            payload_kg=journey.payload_kg + customer.demand_kg,
        )
        try:
            # A road that is closed at this hour says nothing about the range.
            with suppress(NoRouteError, OutsideNetworkError):
                travel_matrix.planner.plan(
                    alone, self.timelines, self.forecast, travel_matrix.roads
                )
        except OutOfRangeError:
            return False
        return True


def _no_route(
    request: TourRequest, order: tuple[Customer | None, ...], error: VoltwayError
) -> NoRouteError:
    """Say in a tour's own terms which place the trip planner found no way to."""
    field, _, index = (error.pointer or "/")[1:].partition("/")
    if not field:
        return NoRouteError(error.detail)
    why = f" {CLOSED_THEN}" * (CLOSED_THEN in error.detail)
    if field == "via" and (customer := order[int(index)]):
        return NoRouteError(
            f"No open road leads to customer {customer.id!r}.{why}",
            pointer=f"/customers/{request.customers.index(customer)}",
        )
    if field == "origin":
        place = "position" if request.under_way else "depot"
        return NoRouteError(f"No open road leads from the {place}.{why}", pointer=f"/{place}")
    return NoRouteError(f"No open road leads back to the depot.{why}", pointer="/depot")


def _attempts(journey: Journey) -> Iterator[Journey]:
    """Yield the journey, and then the same with no closing times.

    The second tells lateness from a lack of range.
    """
    yield journey
    if any(via.closes_s is not None for via in journey.via):
        yield replace(journey, via=tuple(via._replace(closes_s=None) for via in journey.via))


def _missed_window(tour: Tour) -> InvalidInputError:
    visit, request = max(tour.visits(), key=lambda visit: visit.late_s), tour.request
    number = [customer.id for customer in request.customers].index(visit.id)
    advice = "Widen the window, or leave earlier."
    if request.method == "nearest":
        advice += " The method nearest pays no heed to windows, and rollout does."
    return InvalidInputError(
        f"The window of customer {visit.id!r} cannot be kept: the best tour found arrives "
        f"{visit.late_s:,.0f} s after it closes. {advice}",
        pointer=f"/customers/{number}",
    )
