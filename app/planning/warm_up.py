"""Runs the planners' kernels once, so that no request waits for the compiler."""

from contextlib import suppress
from dataclasses import replace
from typing import get_args

import numpy as np

from app.connectors import Connector
from app.errors import OutOfRangeError
from app.planning.flows.fleet_plan import MAX_BUDGET_S, Goal, plan_fleet
from app.planning.flows.route_search import Flow, RouteSearch
from app.planning.forecast import Forecast
from app.planning.journey import Journey, Via
from app.planning.legs.journey_legs import End
from app.planning.plan import Plan
from app.planning.planner import Planner
from app.planning.road_forecast import RoadForecast
from app.planning.search.candidates import NO_CANDIDATES
from app.planning.search.stop_graph import LegLimits, correct, estimate_legs
from app.planning.tours.planning import plan_tour
from app.planning.tours.request import Customer, Method, TourRequest
from app.progress import Progress, silent
from app.roads.geo import Point
from app.roads.network import Network
from app.roads.road_map import RoadMap
from app.roads.uncertainty import EXACT_FIT
from app.stations.station import Charger, Station
from app.stations.table import StationTable
from app.stations.tariff_book import NO_TERMS
from app.stations.timeline import Timelines
from app.vehicles.vehicle import Vehicle

_STEP = "Compiling the planner (slow only the first time)"
_PLUGS = (Connector.CCS2,)
_JOURNEY = Journey(
    origin=Point(0, 0),
    destination=Point(0, 1),
    vehicle=Vehicle(battery_kwh=20, connectors=_PLUGS, consumption_kwh_per_100km=20),
    soc_pct=100,
    depart_s=0,
)


class Rehearsal:
    """Plans on a tiny network, so that each planner's kernels get compiled.

    The network leads east from latitude 0, longitude 0, with a charger halfway.
    """

    def __init__(self) -> None:
        self.network = Network.build(_two_roads(), name="warm-up")
        chargers = (Charger(connectors=_PLUGS, kw=50),)
        table = StationTable([Station(id="halfway", lat=0, lon=0.5, chargers=chargers)])
        self._planner = Planner(self.network, table, exact_up_to=0)
        self._timelines = Timelines.empty(table.pool_size).replace({0: [(0, 1)]})
        self._roads = RoadForecast(self.network.as_mapped, EXACT_FIT._replace(trip_sd=0.01))
        self._forecast = Forecast.rated(table.rated_kw)

    def trips(self) -> None:
        """Plan trips by time and by energy, and one that is refused."""
        for asked in (_JOURNEY, replace(_JOURNEY, objective="energy")):
            plan = self._planner.plan(asked, self._timelines, self._forecast.at, self._roads)
            plan.reschedule(self._timelines)
        self._tariffs()
        with suppress(OutOfRangeError):
            stranded = replace(_JOURNEY, soc_pct=11)
            self._planner.plan(stranded, self._timelines, self._forecast.at, self._roads)
        self._planner.legs(replace(_JOURNEY, via=(Via(Point(0, 0.2)),)))
        legs = self._planner.legs(_JOURNEY)
        legs.drive(End(0), End(1))
        legs.widen_margins(2.0)
        correct(estimate_legs(legs, NO_CANDIDATES, LegLimits())[1], legs)

    def planning(self) -> tuple[Planner, Journey, RoadForecast, Plan]:
        """Return the planner with a journey, its forecast and its plan, for other kernels."""
        plan = self._planner.plan(_JOURNEY, self._timelines, self._forecast.at, self._roads)
        return self._planner, _JOURNEY, self._roads, plan

    def _tariffs(self) -> None:
        """Run what only tariffs that vary need."""
        one = np.ones(1)
        span, rates = np.zeros((1, 2), np.int64), np.zeros((1, 4))
        NO_TERMS._replace(rates=rates, span=span).flattened(one, one, 1.0)

    def tours(self) -> None:
        """Plan a tour with each method."""
        customers = tuple(Customer(str(lon), Point(0, lon), 1) for lon in (0.01, 0.02, 0.03))
        journey = replace(_JOURNEY, destination=_JOURNEY.origin)
        for method in get_args(Method):
            tour = TourRequest(journey=journey, customers=customers, capacity_kg=2, method=method)
            plan_tour(self._planner, tour, self._timelines, self._forecast.at, self._roads)

    def fleet_plans(self) -> None:
        """Plan one flow, with whole subflows."""
        flows = [Flow(_JOURNEY, 1, self._roads.fit)]
        search = RouteSearch(
            self._planner, flows, self._roads.link_forecast, self._forecast.expected
        )
        plan_fleet(search, self._timelines, Goal(subflows=1, budget_s=MAX_BUDGET_S))


def compile_trips(progress: Progress = silent) -> Rehearsal:
    """Compile the trip planner's kernels, and return the rehearsal that can compile the others."""
    progress(_STEP, 0, 2)
    rehearsal = Rehearsal()
    progress(_STEP, 1, 2)
    rehearsal.trips()
    progress(_STEP, 2, 2)
    return rehearsal


def _two_roads() -> RoadMap:
    return RoadMap(
        start=np.array([0, 1], np.int32),
        end=np.array([1, 2], np.int32),
        length_m=np.array([44_400.0, 66_600.0]),
        speed_m_s=np.full((2, 2), 25.0),
        link_key=np.array([[1, 2], [3, 4]], np.uint64),
        capacity_per_h=np.full((2, 2), 1_800.0),
        road_class=np.zeros(2, np.uint8),
        flags=np.zeros(2, np.uint8),
        first_point=np.array([0, 2, 4]),
        point_lat=np.zeros(4),
        point_lon=np.array([0.0, 0.4, 0.4, 1.0]),
        point_height_m=np.zeros(4),
        times_turns=True,
    )
