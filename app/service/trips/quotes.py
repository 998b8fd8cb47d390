"""Plans a route on a snapshot, and stores nothing."""

import random
from dataclasses import replace

from app.arrays import Floats, Longs
from app.learning.policies import Policy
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
from app.service.trips.documents import RouteDocument, route_document
from app.service.trips.requests import RouteRequest
from app.stations.table import StationTable
from app.storage.trip_format import ResolvedRequest

# Besides finding an order, a tour measures its legs and may put stops into several orders.
_PLANS_PER_TOUR = 2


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

    def quote(self, request: RouteRequest) -> RouteDocument:
        """Plan a route on the current snapshot, and return its document."""
        resolved = self.resolve(request)
        document = route_document(self.plan(resolved, self._snapshots.current).route, resolved)
        document["warnings"] += self._snapshots.warnings
        return document

    def resolve(self, request: RouteRequest) -> ResolvedRequest:
        """Look up the request's vehicle model, and fill in its defaults."""
        return request.resolve(self._vehicles.resolve(request.vehicle))

    def plan(self, resolved: ResolvedRequest, snapshot: Snapshot) -> Plan:
        """Plan a trip on `snapshot`, within the time limit for one plan."""
        forecast = self._forecaster(resolved, snapshot.table)
        planner, roads = self._planner_and_roads(resolved, snapshot)
        with limited_effort(self._max_plan_s):
            return planner.plan(
                _as_worn(resolved.journey, roads), snapshot.timelines, forecast, roads
            )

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


def _as_worn(journey: Journey, roads: RoadForecast) -> Journey:
    """Return the journey with the capacity that its very battery has, unless that is swapped."""
    vehicle, capacity = journey.vehicle, round(roads.fit.capacity, 3)
    if capacity == 1 or vehicle.swap_pack:
        return journey
    worn = vehicle.model_copy(update={"battery_kwh": capacity * vehicle.battery_kwh})
    return replace(journey, vehicle=worn)
