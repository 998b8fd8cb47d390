"""Plans a trip. `Planner.plan` is the way in, and reads from the top down.

1. Take the roads that this vehicle may drive (`road_terms`).
2. Put the waypoints on the road, and estimate each stage (`legs`).
3. If the battery lasts, drive straight there. Otherwise find stops (`search.stop_search`).
4. If the fastest roads have no plan, try the energy-optimal ones, and then speed up what can be.
5. Put the plan on the clock (`plan`), or say where the range runs out (`refusal`).

`Planner.replan` does the same for a trip under way, unless carrying on is as good (`carrying_on`).
"""

from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from app.errors import NoRouteError, OutOfRangeError, OutsideNetworkError
from app.planning import effort
from app.planning.carrying_on import is_better, keeps_every_slot, through_slots
from app.planning.constraints import Constraints, kwh_per_sum
from app.planning.forecast import AskForecast
from app.planning.itinerary import Itinerary
from app.planning.journey import Journey, Via
from app.planning.journey_curve import journey_curve
from app.planning.legs.energy_router import (
    ENERGY_OBJECTIVE_S_PER_KWH,
    AlternativesCache,
    EnergyRouter,
)
from app.planning.legs.estimates import CostModel
from app.planning.legs.evaluator import LegEvaluator
from app.planning.legs.journey_legs import Detour, JourneyLegs, PathFinder
from app.planning.legs.segment import ENERGY
from app.planning.plan import Plan
from app.planning.refusal import out_of_range
from app.planning.road_forecast import RoadForecast
from app.planning.road_terms import ByStage, plan_on_open_roads
from app.planning.search.reachability import Reachability, check_reachability
from app.planning.search.stop_search import EXACT_UP_TO, StopSearch
from app.planning.search.task import SearchTask
from app.planning.sites import Sites
from app.planning.slots import Slot
from app.planning.speed_up import speed_up
from app.planning.turning import drive_onward, face_via_points
from app.planning.weights import Weights
from app.roads.cheapest import NO_DRAW
from app.roads.network import Network
from app.roads.terms import RoadTerms
from app.stations.slack import NO_SLACK, SlackRates
from app.stations.table import StationTable
from app.stations.timeline import Timelines
from app.vehicles.energy import consumption

_EQUAL_WEIGHTS = Weights()
# No road takes less than this share of the energy of the fastest, so there is no need to look.
_MIN_ENERGY_SHARE = 0.25


class _Ask(NamedTuple):
    """Holds what a plan is asked for with, whichever roads it is tried on."""

    journey: Journey
    timelines: Timelines
    forecast: AskForecast
    roads: RoadForecast
    slots: tuple[Slot, ...] = ()
    insists: bool = True  # on room for each hold's slack
    carries_on: bool = False  # through `slots`, with no search


class _Attempt(NamedTuple):
    """Describes one try at a plan: the journey's limits, and how its roads are chosen."""

    journey: Journey
    router: EnergyRouter | None = None  # None for the fastest roads
    explores: bool = False
    warnings: tuple[str, ...] = ()
    turns_freely: bool = False  # at the waypoints, whichever way the vehicle faces
    detours: tuple[tuple[int, Network], ...] = ()  # the stages that have roads of their own

    def detour(self, network: Network) -> Detour:
        """Return the same way of choosing roads, on a network with more closures."""
        router = self.router and replace(self.router, network=network)
        return Detour(network, self._replace(router=router).find_path)

    @property
    def find_path(self) -> PathFinder | None:
        if self.router is None:
            return None
        return self.router.explored if self.explores else self.router.energy_optimal


class Planner:
    """Plans trips on one network, among one table of stations. Threads may share it."""

    def __init__(
        self,
        network: Network,
        table: StationTable,
        *,
        weights: Weights = _EQUAL_WEIGHTS,
        exact_up_to: int = EXACT_UP_TO,
    ) -> None:
        self.network, self.table, self.weights = network, table, weights
        self._usual = network  # the one of which `network` is a variant
        self.sites = Sites(network, table, None)
        self.exact_up_to = exact_up_to
        self.alternatives: AlternativesCache = {}

    def on(self, network: Network) -> "Planner":
        """Return a planner for the same stations, on the same roads with other weights."""
        planner = copy(self)
        planner.network, planner.sites = network, self.sites.on(network)
        planner._usual = network
        return planner

    def on_terms(self, terms: RoadTerms) -> "Planner":
        """Return a planner whose legs are on the roads, and at the speeds, of one vehicle."""
        if (network := self._usual.on_terms(terms)) is self.network:
            return self
        planner = self.on(network)
        planner._usual = self._usual
        return planner

    def with_table(self, table: StationTable) -> "Planner":
        """Return a planner for a later table of stations. Only the new ones are snapped."""
        planner = copy(self)
        planner.table, planner.sites = table, Sites(self.network, table, self.sites)
        return planner

    def plan(
        self,
        journey: Journey,
        timelines: Timelines,
        forecast: AskForecast,
        roads: RoadForecast | None = None,
    ) -> Plan:
        """Plan a journey with its stops, or raise `OutOfRangeError` if the battery cannot last.

        `forecast` is asked only if the trip needs a stop. With no `roads`, the map is trusted.
        """
        return self._on_open_roads(_Ask(journey, timelines, forecast, self._known(roads)))

    def replan(
        self,
        journey: Journey,
        timelines: Timelines,
        forecast: AskForecast,
        roads: RoadForecast | None,
        slots: tuple[Slot, ...],
    ) -> Plan:
        """Plan the rest of a trip that holds `slots`, which `timelines` must leave out.

        The plan keeps each slot that still serves, and is never worse than carrying on.
        """
        ask = _Ask(journey, timelines, forecast, self._known(roads), slots, insists=False)
        carried = None
        with suppress(NoRouteError, OutOfRangeError, OutsideNetworkError):
            carried = self._on_open_roads(ask._replace(carries_on=True))
        if carried is None:
            return self._on_open_roads(ask)
        with suppress(NoRouteError, OutOfRangeError):
            # Slots that serve are not traded for a gap that has no room for slack.
            new = self._on_open_roads(ask._replace(insists=keeps_every_slot(carried)))
            if is_better(new, carried, journey.objective):
                return new
        return carried

    def _known(self, roads: RoadForecast | None) -> RoadForecast:
        return roads or RoadForecast(self._usual.as_mapped)

    def _on_open_roads(self, ask: _Ask) -> Plan:
        def plan_on(terms: RoadTerms, closed: ByStage) -> Plan:
            detours = tuple(
                (stage, self._usual.on_terms(terms._replace(in_force=in_force)))
                for stage, in_force in closed.items()
            )
            planner = self.on_terms(terms)
            attempts = planner._attempts(ask.journey, ask.roads)
            plan = planner._carry_on if ask.carries_on else planner._plan
            return plan((attempt._replace(detours=detours) for attempt in attempts), ask)

        return plan_on_open_roads(ask.journey.road_terms, plan_on)

    def _carry_on(self, attempts: Iterator[_Attempt], ask: _Ask) -> Plan:
        for attempt in attempts:
            task = self._task_for(attempt, ask)
            if itinerary := through_slots(task, ask.slots):
                return self._finish(itinerary, task, attempt, ask)
        raise OutOfRangeError("The booked stops no longer serve.")

    def _task_for(self, attempt: _Attempt, ask: _Ask) -> SearchTask:
        task = self.task(
            attempt.journey, self._legs(attempt, ask.roads), ask.timelines, ask.forecast
        )
        if ask.insists:
            return task
        return replace(task, constraints=task.constraints._replace(hold_slack=NO_SLACK))

    def _plan(self, attempts: Iterator[_Attempt], ask: _Ask) -> Plan:
        refusal = None
        effort.take_cut_short()
        for attempt in attempts:
            task = self._task_for(attempt, ask)
            itinerary = _without_stops(task, attempt)
            if itinerary is None:
                if refusal and refusal.is_final_for(attempt):
                    continue
                if attempt.router:
                    task = self._on_energy_optimal_roads(task, attempt, ask.roads)
                search = StopSearch(task, self.exact_up_to)
                if (itinerary := search.find()) is None:
                    reachability = search.reachability or check_reachability(task)
                    refusal = _Refusal(attempt.journey, task, reachability)
                    continue
            return self._finish(itinerary, task, attempt, ask)
        assert refusal is not None
        raise out_of_range(*refusal)

    def legs(
        self, journey: Journey, roads: RoadForecast | None = None, terms: RoadTerms | None = None
    ) -> JourneyLegs:
        """Snap the journey's waypoints to the road, and estimate each stage between them.

        The roads are those of `terms`, or else of the journey's own.
        """
        planner = self.on_terms(terms or journey.road_terms)
        return planner._legs(_Attempt(journey), self._known(roads))

    def _legs(self, attempt: _Attempt, roads: RoadForecast) -> JourneyLegs:
        journey, turns_freely, find_path = attempt.journey, attempt.turns_freely, attempt.find_path
        points = [journey.origin, *(via.point for via in journey.via), journey.destination]
        pointers = ["/origin", *(f"/via/{n}" for n in range(len(journey.via))), "/destination"]
        dwells = np.array([*map(_dwell, journey.via), _dwell(Via(journey.destination))])
        places, labels = self.network.waypoints(points, pointers, journey.headings_deg())
        if turns_freely or self._faces_via_points(journey):
            unbiased = places._replace(bias_s=0 * places.bias_s)
            places = unbiased if turns_freely else face_via_points(self.network, places)
            labels = self.network.label(places, onward=True)
        detours = {stage: attempt.detour(network) for stage, network in attempt.detours}
        return JourneyLegs(
            self.sites, (places, labels), dwells, self.evaluator(journey, roads), find_path, detours
        )

    def evaluator(self, journey: Journey, roads: RoadForecast) -> LegEvaluator:
        """Return the evaluator that drives legs with this journey's vehicle and confidence."""
        fit, vehicle, min_sd = roads.fit, journey.vehicle, roads.fit.min_sd
        stages = [consumption(vehicle, kg, journey.temperature_c) for kg in journey.payloads_kg()]
        factors = fit.factor * fit.parts
        rates = np.array([stage.kwh_per_sum(factors) for stage in stages])
        z_score = NormalDist().inv_cdf(journey.confidence) if min_sd else 0.0
        cost_model = CostModel(
            kwh_per_sum=rates,
            cost_per_kwh=ENERGY_OBJECTIVE_S_PER_KWH if journey.objective == "energy" else 0.0,
            margin_share=z_score * min_sd,
            full_kwh=float(journey.vehicle.battery_kwh),
            cautious=False,
            warm_up_kwh=0.0 if journey.cabin_is_warm else stages[0].warm_up_kwh(factors),
        )
        parts, depart_s = [fit.factor * stage.parts for stage in stages], float(journey.depart_s)
        return LegEvaluator(self.network, roads, cost_model, z_score, depart_s, parts, journey.wind)

    def task(
        self, journey: Journey, legs: JourneyLegs, timelines: Timelines, forecast: AskForecast
    ) -> SearchTask:
        """Gather what a search for the journey's stops needs."""
        slack = self.slack(journey, legs.evaluator.forecast.pace_sd)
        constraints = Constraints.of(journey, self.weights)._replace(hold_slack=slack)
        if journey.arrival_pct <= journey.reserve_pct and not legs.direct[:, ENERGY].any():
            # A vehicle that does not move is not sent off to make up its reserve.
            arrival_kwh = min(constraints.arrival_kwh, constraints.start_kwh)
            constraints = constraints._replace(arrival_kwh=arrival_kwh)
        return SearchTask(
            legs=legs,
            constraints=constraints,
            curve=journey_curve(journey, legs.direct_kwh),
            usable=self.sites.usable(journey),
            timelines=timelines,
            forecast=forecast,
            weights=self.weights,
        )

    def slack(self, journey: Journey, pace_sd: float) -> SlackRates:
        """Return the slack for a journey's holds, given the relative error of driving times."""
        if not journey.holds_slack:
            return NO_SLACK
        return SlackRates.of(journey.confidence, pace_sd, self.weights.hold_slack)

    def _attempts(self, journey: Journey, roads: RoadForecast) -> Iterator[_Attempt]:
        """Yield the roads and limits to plan with, from the most wanted to the last resort."""
        by_time = journey.objective != "energy"  # money too takes the fastest roads
        below_reserve = journey.soc_pct < journey.reserve_pct
        warnings = ("below_reserve",) if below_reserve else ()
        if by_time:
            yield _Attempt(journey, warnings=warnings)
        router = EnergyRouter(self.network, roads, kwh_per_sum(journey), self.alternatives)
        if not by_time and (roads.pick or roads.draw is not NO_DRAW):
            yield _Attempt(journey, router, True, warnings)
        yield _Attempt(journey, router, False, warnings + ("slower_road",) * by_time)
        if below_reserve and roads.fit.min_sd:
            # A vehicle that is nearly empty is better off with a risky plan than with none.
            bolder = replace(journey, confidence=0.5)
            yield _Attempt(bolder, router, False, (*warnings, "low_confidence"))
        if (
            self._faces_via_points(journey)
            or journey.headings_deg().count(None) < len(journey.via) + 2
        ):
            yield _Attempt(journey, router, False, warnings, turns_freely=True)

    def _faces_via_points(self, journey: Journey) -> bool:
        return bool(journey.via and len(self.network.graph.turn_s))

    def _on_energy_optimal_roads(
        self, task: SearchTask, attempt: _Attempt, roads: RoadForecast
    ) -> SearchTask:
        """Estimate legs on the hierarchy that is weighted by energy."""
        weighted = self.on(self.network.energy_optimal)
        legs = weighted._legs(attempt, roads)
        legs.drives.update(task.legs.drives)
        return replace(task, legs=legs)

    def _finish(self, itinerary: Itinerary, task: SearchTask, attempt: _Attempt, ask: _Ask) -> Plan:
        if attempt.router and attempt.journey.objective != "energy":
            itinerary = speed_up(itinerary, task, attempt.router)
        if len(self.network.graph.turn_s) and (itinerary.hops[1:] or task.legs.places.bias_s[0]):
            itinerary = drive_onward(itinerary, task)
        return Plan(
            avoid=attempt.journey.avoid,
            sites=self.sites,
            constraints=task.constraints,
            vehicle=attempt.journey.vehicle,
            curve=task.curve,
            efficiency=attempt.journey.efficiency,
            itinerary=itinerary,
            timelines=task.timelines,
            slots=ask.slots,
            slack_if_free=self.slack(ask.journey, ask.roads.pace_sd),
            warnings=attempt.warnings + ("search_cut_short",) * effort.take_cut_short(),
        )


class _Refusal(NamedTuple):
    journey: Journey
    task: SearchTask
    reachability: Reachability

    def is_final_for(self, attempt: _Attempt) -> bool:
        """Return whether another attempt is bound to fail as well.

        A gap holds on every road, so only a lower confidence can close it.
        """
        return self.reachability.gap is not None and attempt.journey is self.journey


def _without_stops(task: SearchTask, attempt: _Attempt) -> Itinerary | None:
    """Return the itinerary with no stop, or None if the battery does not last."""
    constraints, kwh = task.constraints, task.legs.direct_kwh
    hoped_kwh = min(kwh, kwh * _MIN_ENERGY_SHARE) if attempt.router else kwh
    if constraints.start_kwh - hoped_kwh < constraints.arrival_kwh - constraints.slack_kwh:
        return None
    return Itinerary.checked((), task.legs, constraints)


def _dwell(via: Via) -> tuple[float, float, float]:
    opens_s = -np.inf if via.opens_s is None else via.opens_s
    return via.dwell_s, opens_s, np.inf if via.closes_s is None else via.closes_s
