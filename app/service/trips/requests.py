"""Defines the request bodies for routes and trips, with the limits on every field."""

import re
import time
from dataclasses import replace
from datetime import UTC, datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, TypeAdapter, WrapValidator

from app.errors import InvalidInputError
from app.fields import Identifier, Latitude, Longitude, NotBoolean, Percent, Record, Text
from app.learning.policies import Policy
from app.navigation.choice import Choice, Through
from app.planning.journey import Journey, Objective, Via
from app.roads.geo import Point
from app.roads.terms import Avoid
from app.roads.wind import CALM, Wind
from app.stations.admission import name_key
from app.storage.trip_format import ResolvedRequest, default_stop_penalty_s
from app.vehicles.vehicle import Vehicle

_EARLIEST, _LATEST = datetime(2000, 1, 1, tzinfo=UTC), datetime(2100, 1, 1, tzinfo=UTC)
_MODEL_ID: TypeAdapter[str] = TypeAdapter(Identifier)
MAX_VIA = 100
MAX_ALTERNATIVES = 3
_WEEK_S = 7 * 86_400
_PLURALS = {"toll": Avoid.TOLLS, "ferry": Avoid.FERRIES, "motorway": Avoid.MOTORWAYS}


def _written_out(value: object) -> object:
    if not isinstance(value, str) or not re.match(r"\d{4}-", value):
        raise ValueError("must be an RFC 3339 time, such as 2030-05-01T08:00:00Z")
    return value


def _placed_in_time(moment: datetime) -> datetime:
    if moment.tzinfo is None:
        raise ValueError("must have an offset, such as Z or +02:00")
    if not _EARLIEST <= moment < _LATEST:
        raise ValueError(f"must be in the years {_EARLIEST.year} to {_LATEST.year - 1}")
    return moment


def check_order(since: datetime, until: datetime) -> None:
    """Refuse a period whose `to` is not after its `from`."""
    if until <= since:
        raise InvalidInputError("to must be later than from.", pointer="/to")


def _id_or_model(value: object, _union: Any) -> str | Vehicle:
    # Left to itself, a union reports each of its branches, under names that are not in the request.
    if isinstance(value, str):
        return _MODEL_ID.validate_python(value)
    if isinstance(value, dict | Vehicle):
        return Vehicle.model_validate(value)
    raise ValueError("must be the id of a vehicle model, or the model itself as an object")


def _in_the_plural(kind: object) -> object:
    return _PLURALS.get(kind, kind) if isinstance(kind, str) else kind


def _operator_keys(names: tuple[str, ...] | None) -> frozenset[str]:
    return frozenset(filter(None, map(name_key, names or ())))


Instant = Annotated[datetime, BeforeValidator(_written_out), AfterValidator(_placed_in_time)]
VehicleChoice = Annotated[Identifier | Vehicle, WrapValidator(_id_or_model)]
Payload = Annotated[float, Field(ge=0, le=100_000), NotBoolean]
Temperature = Annotated[float, Field(ge=-60, le=60), NotBoolean]
Seed = Annotated[int, Field(ge=0, lt=2**63), NotBoolean]
SpeedFactor = Annotated[float, Field(ge=0.5, le=1.5), NotBoolean]


class Position(Record):
    """A position, in degrees."""

    lat: Latitude
    lon: Longitude
    heading_deg: Annotated[float, Field(ge=0, le=360), NotBoolean] | None = Field(
        None, description="The direction of travel there, clockwise from north."
    )

    @property
    def point(self) -> Point:
        return Point(self.lat, self.lon)


class ViaPoint(Position):
    """A place to pass through, and the time to stay there."""

    dwell_s: Annotated[float, Field(ge=0, le=_WEEK_S), NotBoolean] = 0


class WindRequest(Record):
    """A steady wind, as it blows at the height of the vehicle."""

    speed_m_s: Annotated[float, Field(ge=0, le=50), NotBoolean]
    from_deg: Annotated[float, Field(ge=0, le=360), NotBoolean] = Field(
        description="Where it comes from, clockwise from north."
    )

    def resolve(self) -> Wind:
        return Wind(float(self.speed_m_s), float(self.from_deg))


class SharedOptions(Record):
    """The planning options that routes, tours and fleet plans all accept."""

    depart_at: Instant | None = Field(None, description="Now, if not given.")
    objective: Objective = "time"
    value_of_time_per_h: Annotated[float, Field(ge=0, le=1e9), NotBoolean] = Field(
        30, description="With the objective cost: the money that an hour is worth."
    )
    reserve_pct: Percent = Field(10, description="The floor everywhere on the way.")
    arrival_pct: Percent | None = Field(None, description="The floor at the end; else the reserve.")
    max_charge_pct: Annotated[float, Field(gt=0, le=100), NotBoolean] = 100
    stop_overhead_s: Annotated[float, Field(ge=0, le=86_400), NotBoolean] = 120
    stop_penalty_s: Annotated[float, Field(ge=0, le=86_400), NotBoolean] | None = Field(
        None,
        description="How much a driver dislikes one more stop. It steers the choice, and is in no "
        "time shown. If not given: 300, or 0 under the policy rated and in a fleet plan.",
    )
    avoid: tuple[Annotated[Avoid, BeforeValidator(_in_the_plural)], ...] | None = Field(
        None, max_length=20, description="With no other way, the route warns `could_not_avoid`."
    )
    payload_kg: Payload = 0
    temperature_c: Temperature = 20
    wind: WindRequest | None = None
    speed_factor: SpeedFactor = Field(
        1, description="This driver's speed on open roads, against the usual. To two decimals."
    )
    battery_temperature_c: Temperature | None = Field(
        None, description="On reaching a charger. If not given: from the air and the driving."
    )
    confidence: Annotated[float, Field(ge=0.5, lt=1), NotBoolean] = Field(
        0.95, description="The probability that each floor holds, given what is uncertain."
    )
    policy: Policy = Policy.THOMPSON
    exclude_stations: tuple[Identifier, ...] | None = Field(None, max_length=10_000)
    allow_restricted: StrictBool = Field(False, description="Also use restricted stations.")
    exclude_operators: tuple[Text, ...] | None = Field(
        None, max_length=1_000, description="By name, in any case."
    )
    prefer_operators: tuple[Text, ...] | None = Field(
        None, max_length=1_000, description="A stop with any other counts as ten minutes more."
    )
    seed: Seed | None = Field(None, description="Makes the policy's random choices repeatable.")
    include: tuple[Literal["links", "profile", "steps"], ...] | None = Field(None, max_length=10)


class DrivingOptions(SharedOptions):
    """The options for planning one vehicle's drive, whether a route or a tour."""

    vehicle: VehicleChoice = Field(description="A model's id, or the model itself.")
    soc_pct: Percent = Field(description="The charge at departure, from 0 to 100.")
    vehicle_id: Identifier | None = Field(
        None, description="Plans with what is known of this very vehicle."
    )
    auto_replan: StrictBool = Field(
        False, description="Lets the service replan this trip from its telemetry."
    )

    def resolved(
        self, vehicle: Vehicle, origin: Position, destination: Position, via: tuple[Via, ...] = ()
    ) -> ResolvedRequest:
        """Combine these options with a vehicle and places, and fill in every default."""
        if self.max_charge_pct < self.reserve_pct:
            raise InvalidInputError(
                "max_charge_pct must not be below reserve_pct.", pointer="/max_charge_pct"
            )
        usual_s = default_stop_penalty_s(self.policy)
        journey = Journey(
            origin=origin.point,
            destination=destination.point,
            origin_heading_deg=origin.heading_deg,
            destination_heading_deg=destination.heading_deg,
            avoid=frozenset(self.avoid or ()),
            vehicle=vehicle,
            soc_pct=self.soc_pct,
            depart_s=round(self.depart_at.timestamp() if self.depart_at else time.time(), 3),
            via=via,
            objective=self.objective,
            confidence=self.confidence,
            reserve_pct=float(self.reserve_pct),
            arrival_pct=float(self.reserve_pct if self.arrival_pct is None else self.arrival_pct),
            max_charge_pct=float(self.max_charge_pct),
            stop_overhead_s=float(self.stop_overhead_s),
            stop_penalty_s=float(usual_s if self.stop_penalty_s is None else self.stop_penalty_s),
            payload_kg=float(self.payload_kg),
            temperature_c=float(self.temperature_c),
            wind=self.wind.resolve() if self.wind else CALM,
            speed_factor=round(float(self.speed_factor), 2),
            exclude_stations=frozenset(self.exclude_stations or ()),
            allow_restricted=self.allow_restricted,
            exclude_operators=_operator_keys(self.exclude_operators),
            prefer_operators=_operator_keys(self.prefer_operators),
            value_of_time_per_h=float(self.value_of_time_per_h),
            battery_temperature_c=self.battery_temperature_c,
            assume_losses=self.policy != Policy.RATED,
            holds_slack=self.policy != Policy.RATED,
        )
        return ResolvedRequest(
            journey=journey,
            policy=self.policy,
            seed=self.seed,
            vehicle_id=self.vehicle_id,
            include_links="links" in (self.include or ()),
            include_profile="profile" in (self.include or ()),
            include_steps="steps" in (self.include or ()),
            auto_replan=self.auto_replan,
        )


class ThroughPoint(Position):
    """A place that a route passes without halting."""

    stage: Annotated[int, Field(ge=0, le=MAX_VIA), NotBoolean] = Field(
        0, description="How many via points come before it."
    )


class RouteChoice(Record):
    """Picks one of a quote's routes. Send back the `choice` that came with that route."""

    through: tuple[ThroughPoint, ...] = Field((), max_length=MAX_VIA)
    stations: tuple[Identifier, ...] | None = Field(
        None, max_length=1_000, description="No other is used. If not given: any."
    )
    seed: Seed | None = None

    def resolve(self, via_count: int) -> Choice:
        if any(each.stage > via_count for each in self.through):
            raise InvalidInputError(
                "This choice is for a request with more via points.", pointer="/choice/through"
            )
        through = (Through(each.stage, each.point, each.heading_deg) for each in self.through)
        return Choice(tuple(through), self.stations)


class JourneyRequest(DrivingOptions):
    """What quotes and trips both ask for: a drive from one place to another."""

    origin: Position
    destination: Position
    via: tuple[ViaPoint, ...] | None = Field(
        None, max_length=MAX_VIA, description="Passed in order."
    )
    arrive_by: Instant | None = Field(
        None, description="In place of `depart_at`: leave as late as still arrives by then."
    )
    choice: RouteChoice | None = None

    def resolve(self, vehicle: Vehicle) -> ResolvedRequest:
        """Return the resolved request, given the model that `self.vehicle` stands for."""
        via = tuple(
            Via(via.point, round(float(via.dwell_s), 3), heading_deg=via.heading_deg)
            for via in self.via or ()
        )
        resolved = self.resolved(vehicle, self.origin, self.destination, via)
        if self.arrive_by:
            if self.depart_at:
                raise InvalidInputError(
                    "Give depart_at or arrive_by, not both.", pointer="/arrive_by"
                )
            resolved = replace(resolved, arrive_by_s=round(self.arrive_by.timestamp(), 3))
        if self.choice:
            seed = self.choice.seed if self.seed is None else self.seed
            resolved = replace(resolved, choice=self.choice.resolve(len(via)), seed=seed)
        return resolved


class RouteRequest(JourneyRequest):
    """A request to plan a route, with any charging stops that it needs."""

    alternatives: Annotated[int, Field(ge=0, le=MAX_ALTERNATIVES), NotBoolean] = Field(
        0, description="Up to this many more routes, by other roads or other stations."
    )


class TripRequest(JourneyRequest):
    """A request to plan a route and reserve its stops."""

    vehicle_id: Identifier | None = Field(
        None, description="Your name for the vehicle. Required, unless a vehicle's key gives it."
    )


class VehicleState(Record):
    """The position and charge of a vehicle that is under way."""

    position: Position
    soc_pct: Percent
    at: Instant | None = Field(None, description="When it leaves `position`. Now, if not given.")
    exclude_stations: tuple[Identifier, ...] | None = Field(
        None, max_length=10_000, description="Avoided in this plan, besides those booked with."
    )
    battery_temperature_c: Temperature | None = Field(
        None, description="On reaching a charger. If not given: as in the last plan's request."
    )
    dry_run: StrictBool = Field(
        False, description="Answers with the new plan, and changes nothing."
    )

    def at_s(self, now_s: float) -> float:
        """Return `at` in seconds since the epoch, or `now_s` if it was not given."""
        return round(self.at.timestamp() if self.at else now_s, 3)

    def resumed(self, journey: Journey, at_s: float) -> Journey:
        """Return `journey`, changed to start from this position and charge at `at_s`."""
        if self.battery_temperature_c is not None:
            journey = replace(journey, battery_temperature_c=self.battery_temperature_c)
        return replace(
            journey,
            origin=self.position.point,
            origin_heading_deg=self.position.heading_deg,
            soc_pct=self.soc_pct,
            driven_pct=journey.driven_pct + max(journey.soc_pct - self.soc_pct, 0),
            depart_s=at_s,
            cabin_is_warm=True,
            exclude_stations=journey.exclude_stations.union(self.exclude_stations or ()),
        )


class ReplanRequest(VehicleState):
    """A request to plan the rest of a trip from the vehicle's position and charge."""

    via_passed: Annotated[int, Field(ge=0), NotBoolean] | None = Field(
        None, description="How many of the booked via points lie behind; else told from `position`."
    )
