"""Plans a route on a snapshot, and stores nothing."""

import random
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from app.arrays import Floats, Longs
from app.errors import InvalidInputError, NoRouteError, OutOfRangeError
from app.learning.policies import Policy
from app.navigation.alternatives import find_alternatives
from app.navigation.choice import Choice
from app.navigation.departure import plan_to_arrive
from app.planning.effort import limited_effort
from app.planning.forecast import AskForecast, Forecast
from app.planning.journey import Journey
from app.planning.plan import Plan
from app.planning.planner import Planner
from app.planning.prices import NO_PRICES
from app.planning.road_forecast import RoadForecast
from app.planning.slots import Slot
from app.planning.tours.planning import plan_tour
from app.planning.tours.request import TourRequest
from app.planning.tours.tour import Tour
from app.service.catalogue.vehicles import Vehicles
from app.service.state.posteriors import LivePosteriors
from app.service.state.prices import LivePrices
from app.service.state.reweighting import Reweighting
from app.service.state.snapshots import Snapshot, Snapshots
from app.service.trips.documents import QuoteDocument, choice_document, route_document
from app.service.trips.requests import JourneyRequest, RouteRequest
from app.stations.table import StationTable
from app.storage.trip_format import ResolvedRequest

# Besides finding an order, a tour measures its legs and may put stops into several orders.
_PLANS_PER_TOUR = 2


class Offer(NamedTuple):
    """A plan, with the request that gives it."""

    resolved: ResolvedRequest
    plan: Plan


class Quotes:
    """Plans routes and tours with the current forecasts and prices, for quotes and bookings."""

    def __init__(
        self,
        snapshots: Snapshots,
        vehicles: Vehicles,
        posteriors: LivePosteriors,
        prices: LivePrices,
        reweighting: Reweighting,
        max_plan_s: float,
    ) -> None:
        self._snapshots = snapshots
        self._vehicles = vehicles
        self._posteriors = posteriors
        self._prices = prices
        self._reweighting = reweighting
        self._max_plan_s = max_plan_s

    def quote(self, request: JourneyRequest) -> QuoteDocument:
        """Plan a route on the current snapshot, and return its document."""
        alternatives = request.alternatives if isinstance(request, RouteRequest) else 0
        offers = self.offers(request, alternatives)
        documents: list[Any] = [route_document(plan.route, asked) for asked, plan in offers]
        for document, (asked, plan) in zip(documents, offers, strict=True):
            document["warnings"] += self._snapshots.warnings
            if alternatives:
                choice = (asked.choice or Choice()).with_stations_of(plan)
                document["choice"] = choice_document(choice, asked.seed)
        best: QuoteDocument = documents[0]
        if alternatives:
            best["alternatives"] = documents[1:]
        return best

    def resolve(self, request: JourneyRequest) -> ResolvedRequest:
        """Look up the request's vehicle model, fill in its defaults, and settle when it leaves."""
        resolved = self._filled_in(request)
        if resolved.arrive_by_s is None:
            return resolved
        return self._offer(_seeded(resolved), self._snapshots.current).resolved

    def offers(self, request: JourneyRequest, alternatives: int = 0) -> list[Offer]:
        """Plan the best route on the current snapshot, and up to `alternatives` others."""
        resolved, snapshot = self._filled_in(request), self._snapshots.current
        if alternatives and resolved.choice:
            raise InvalidInputError("Give choice or alternatives, not both.", pointer="/choice")
        if alternatives or resolved.arrive_by_s is not None:
            resolved = _seeded(resolved)
        best = self._offer(resolved, snapshot)
        if not alternatives:
            return [best]

        def plan_with(journey: Journey, choice: Choice) -> Plan:
            return self.plan(replace(best.resolved, journey=journey, choice=choice), snapshot)

        offers = [best]
        for choice in find_alternatives(best.resolved.journey, best.plan, plan_with, alternatives):
            # It is planned as its booking will be, and with `arrive_by` leaves in its own time.
            with suppress(NoRouteError, OutOfRangeError):
                offers.append(self._offer(replace(resolved, choice=choice), snapshot))
        return offers

    def plan(self, resolved: ResolvedRequest, snapshot: Snapshot) -> Plan:
        """Plan a trip on `snapshot`, within the time limit for one plan."""
        forecast = self._forecaster(resolved, snapshot.table)
        planner, roads = self._planner_and_roads(resolved, snapshot)

        def plan_for(journey: Journey) -> Plan:
            return planner.plan(journey, snapshot.timelines, forecast, roads)

        with limited_effort(self._max_plan_s):
            journey = _as_worn(resolved.journey, roads)
            return resolved.choice.plan(journey, plan_for) if resolved.choice else plan_for(journey)

    def roads_for(self, resolved: ResolvedRequest) -> tuple[Planner, Journey, RoadForecast]:
        """Return what a plan would go by: the vehicle's roads, its battery, and the forecast."""
        planner, roads = self._planner_and_roads(resolved, self._snapshots.current)
        journey = _as_worn(resolved.journey, roads)
        return planner.on_terms(journey.road_terms), journey, roads

    def replan(
        self, resolved: ResolvedRequest, snapshot: Snapshot, slots: tuple[Slot, ...]
    ) -> Plan:
        """Plan the rest of a trip that holds `slots`, on a snapshot that leaves them out."""
        forecast = self._forecaster(resolved, snapshot.table)
        planner, roads = self._planner_and_roads(resolved, snapshot)
        with limited_effort(self._max_plan_s):
            journey = _as_worn(resolved.journey, roads)
            return planner.replan(journey, snapshot.timelines, forecast, roads, slots)

    def plan_tour(
        self, resolved: ResolvedRequest, request: TourRequest, snapshot: Snapshot
    ) -> Tour:
        """Plan a tour on `snapshot`, within its own budget plus the time to place its stops."""
        forecast = self._forecaster(resolved, snapshot.table)
        planner, roads = self._planner_and_roads(resolved, snapshot)
        with limited_effort(request.budget_s + _PLANS_PER_TOUR * self._max_plan_s):
            worn = replace(request, journey=_as_worn(request.journey, roads))
            tour = plan_tour(planner, worn, snapshot.timelines, forecast, roads)
        listed = replace(tour.journey, vehicle=request.journey.vehicle)
        return replace(tour, request=request, journey=listed)

    def _filled_in(self, request: JourneyRequest) -> ResolvedRequest:
        return request.resolve(self._vehicles.resolve(request.vehicle))

    def _offer(self, resolved: ResolvedRequest, snapshot: Snapshot) -> Offer:
        if resolved.arrive_by_s is None:
            return Offer(resolved, self.plan(resolved, snapshot))

        def leaving(depart_s: float) -> ResolvedRequest:
            return replace(resolved, journey=replace(resolved.journey, depart_s=depart_s))

        plan = plan_to_arrive(
            resolved.arrive_by_s,
            resolved.journey.depart_s,
            lambda depart_s: self.plan(leaving(depart_s), snapshot),
        )
        return Offer(leaving(plan.route.depart_s), plan)

    def _planner_and_roads(
        self, resolved: ResolvedRequest, snapshot: Snapshot
    ) -> tuple[Planner, RoadForecast]:
        """Return the planner and the road forecast for the request's policy."""
        rated = resolved.policy == Policy.RATED
        planner = snapshot.planner if rated else self._reweighting.planner(snapshot)
        # Roads are explored only for the energy objective, so otherwise nothing need be drawn.
        policy = (
            resolved.policy if rated or resolved.journey.objective == "energy" else Policy.GREEDY
        )
        return planner, self._posteriors.roads.forecast(
            snapshot.planner.network,
            resolved.journey,
            policy,
            resolved.seed,
            resolved.vehicle_id,
        )

    def _forecaster(self, resolved: ResolvedRequest, table: StationTable) -> AskForecast:
        policy = resolved.policy
        seed = random.getrandbits(63) if resolved.seed is None else resolved.seed
        prices = NO_PRICES if policy == Policy.RATED else self._prices.laid_out(table)

        def forecast(pools: Longs, reached_s: Floats) -> Forecast:
            figures = self._posteriors.forecast(table, pools, reached_s, policy=policy, seed=seed)
            return figures._replace(prices=prices)

        return forecast


def _seeded(resolved: ResolvedRequest) -> ResolvedRequest:
    """Fix the policy's draws, so that several plans compare. JavaScript can hold such a seed."""
    return replace(resolved, seed=random.getrandbits(48)) if resolved.seed is None else resolved


def _as_worn(journey: Journey, roads: RoadForecast) -> Journey:
    """Return the journey with the capacity that its very battery has, unless that is swapped."""
    vehicle, capacity = journey.vehicle, round(roads.fit.capacity, 3)
    if capacity == 1 or vehicle.swap_pack:
        return journey
    worn = vehicle.model_copy(update={"battery_kwh": capacity * vehicle.battery_kwh})
    return replace(journey, vehicle=worn)
