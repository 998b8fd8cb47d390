"""Defines a request for a trip, as the planner takes it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from app.roads.geo import Point
from app.roads.terms import Avoid, RoadTerms
from app.roads.wind import CALM, Wind
from app.stations.admission import Visitor
from app.vehicles.losses import Efficiency
from app.vehicles.vehicle import Vehicle

Objective = Literal["time", "energy", "cost"]


class Via(NamedTuple):
    """A via point is a place that a journey must pass, with an optional dwell and time window."""

    point: Point
    dwell_s: float = 0.0
    payload_kg: float | None = None  # from here on, if it changes
    opens_s: float | None = None  # the dwell starts no earlier
    closes_s: float | None = None  # no stop is chosen that would make it start later
    heading_deg: float | None = None


@dataclass(frozen=True, kw_only=True)
class Journey:
    """A journey is a request to plan: the waypoints, the vehicle, and the driver's limits.

    Times are seconds since the Unix epoch.
    """

    origin: Point
    destination: Point
    vehicle: Vehicle
    soc_pct: float
    depart_s: float
    via: tuple[Via, ...] = ()
    origin_heading_deg: float | None = None
    destination_heading_deg: float | None = None
    avoid: frozenset[Avoid] = frozenset()
    objective: Objective = "time"
    value_of_time_per_h: float = 30.0  # in money, when cost is the objective
    confidence: float = 0.95
    reserve_pct: float = 10.0
    arrival_pct: float = 10.0
    max_charge_pct: float = 100.0
    stop_overhead_s: float = 120.0
    stop_penalty_s: float = 0.0  # added to the cost of each stop, and to no time
    payload_kg: float = 0.0
    temperature_c: float = 20.0
    wind: Wind = CALM
    speed_factor: float = 1.0
    cabin_is_warm: bool = False  # the vehicle is already under way
    exclude_stations: frozenset[str] = frozenset()
    only_stations: frozenset[str] | None = None  # those of a route that was chosen from several
    allow_restricted: bool = False
    # By `name_key`
    exclude_operators: frozenset[str] = frozenset()
    prefer_operators: frozenset[str] = frozenset()
    battery_temperature_c: float | None = None  # at every charger, if it is known
    driven_pct: float = 0.0  # the charge used before a replan, which has warmed the battery
    assume_losses: bool = False  # in charging, where the model states none
    holds_slack: bool = False  # its holds allow for a late arrival and a slow charge

    @property
    def efficiency(self) -> Efficiency:
        """Return the shares of the metered energy that reach the battery on this journey."""
        return Efficiency.of(self.vehicle, assume_losses=self.assume_losses)

    @property
    def visitor(self) -> Visitor:
        """Return what stations go by to admit the vehicle."""
        model = self.vehicle
        return Visitor(
            model.make, model.assumed_class, model.assumed_height_m, self.allow_restricted
        )

    @property
    def road_terms(self) -> RoadTerms:
        """Return what roads go by to admit the vehicle, at its heaviest on this journey."""
        user = self.vehicle.road_user(max(self.payloads_kg()))
        return RoadTerms(user._replace(speed_factor=self.speed_factor), self.avoid)

    def headings_deg(self) -> list[float | None]:
        """Return the direction of travel that is asked for at each waypoint."""
        at_via = (via.heading_deg for via in self.via)
        return [self.origin_heading_deg, *at_via, self.destination_heading_deg]

    def payloads_kg(self) -> list[float]:
        """Return the payload on each stage, that is, from each waypoint to the next."""
        loads = [self.payload_kg]
        for via in self.via:
            loads.append(loads[-1] if via.payload_kg is None else via.payload_kg)
        return loads
