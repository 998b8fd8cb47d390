"""Converts a trip's request and its tour to and from the JSON in which they are stored.

Every key is written out here, so that a class can be renamed or given a field without changing
what is stored. A key is never renamed, and one that is added is read with a default.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from app.learning.policies import Policy
from app.navigation.choice import Choice
from app.planning.journey import Journey, Via
from app.planning.tours.request import Customer, TourRequest
from app.planning.tours.tour import Visit
from app.roads.geo import Point
from app.roads.terms import Avoid
from app.roads.wind import Wind
from app.vehicles.vehicle import Vehicle

TOUR_FORMAT_VERSION = 1

Document = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class ResolvedRequest:
    """A request with its vehicle and defaults filled in: all that planning it again needs."""

    journey: Journey
    policy: Policy = Policy.THOMPSON
    seed: int | None = None
    vehicle_id: str | None = None
    include_links: bool = False
    include_profile: bool = False
    include_steps: bool = False
    auto_replan: bool = False
    arrive_by_s: float | None = None
    choice: Choice | None = None  # not stored, since a replan takes whatever is then best


@dataclass(frozen=True, kw_only=True)
class StoredTour:
    """The state of a delivery tour, which is stored with the trip that drives it."""

    request: TourRequest  # as it was first booked
    mean_payload_kg: float  # over the distance of the first plan
    served: tuple[str, ...]
    is_over: bool
    # These are of the last plan, which starts where the vehicle then was.
    start_load_kg: float
    visits: tuple[Visit, ...]
    duration_range_s: tuple[float, float]


def default_stop_penalty_s(policy: Policy) -> float:
    """Return the stop penalty for a request that gives none, or that was stored without one."""
    return 0.0 if policy == Policy.RATED else 300.0


def dump_request(resolved: ResolvedRequest) -> Document:
    return {
        "journey": _dump_journey(resolved.journey),
        "policy": resolved.policy.value,
        "seed": resolved.seed,
        "vehicle_id": resolved.vehicle_id,
        "include_links": resolved.include_links,
        "include_profile": resolved.include_profile,
        "include_steps": resolved.include_steps,
        "auto_replan": resolved.auto_replan,
        "arrive_by_s": resolved.arrive_by_s,
    }


def load_request(stored: Document) -> ResolvedRequest:
    policy = Policy(stored["policy"])
    return ResolvedRequest(
        journey=_load_journey(stored["journey"], policy),
        policy=policy,
        seed=stored["seed"],
        vehicle_id=stored.get("vehicle_id"),
        include_links=stored["include_links"],
        include_profile=stored.get("include_profile", False),
        include_steps=stored.get("include_steps", False),
        auto_replan=stored.get("auto_replan", False),
        arrive_by_s=stored.get("arrive_by_s"),
    )


def dump_tour(tour: StoredTour) -> Document:
    request = tour.request
    return {
        "format": TOUR_FORMAT_VERSION,
        "request": {
            "journey": _dump_journey(request.journey),
            "customers": [_dump_customer(customer) for customer in request.customers],
            "capacity_kg": request.capacity_kg,
            "load_kg": request.load_kg,
            "refill_s": request.refill_s,
            "method": request.method,
            "budget_s": request.budget_s,
            "under_way": request.under_way,
        },
        "mean_payload_kg": tour.mean_payload_kg,
        "served": list(tour.served),
        "is_over": tour.is_over,
        "start_load_kg": tour.start_load_kg,
        "visits": [_dump_visit(visit) for visit in tour.visits],
        "duration_range_s": list(tour.duration_range_s),
    }


def load_tour(stored: Document, policy: Policy) -> StoredTour:
    request, (shortest_s, longest_s) = stored["request"], stored["duration_range_s"]
    return StoredTour(
        request=TourRequest(
            journey=_load_journey(request["journey"], policy),
            customers=tuple(_load_customer(row) for row in request["customers"]),
            capacity_kg=request["capacity_kg"],
            load_kg=request["load_kg"],
            refill_s=request["refill_s"],
            method=request["method"],
            budget_s=request["budget_s"],
            under_way=request["under_way"],
        ),
        mean_payload_kg=stored["mean_payload_kg"],
        served=tuple(stored["served"]),
        is_over=stored["is_over"],
        start_load_kg=stored["start_load_kg"],
        visits=tuple(_load_visit(row) for row in stored["visits"]),
        duration_range_s=(shortest_s, longest_s),
    )


def _dump_journey(journey: Journey) -> Document:
    return {
        "origin": _dump_point(journey.origin),
        "destination": _dump_point(journey.destination),
        "vehicle": journey.vehicle.model_dump(mode="json"),  # in the API's names, which are fixed
        "soc_pct": journey.soc_pct,
        "depart_s": journey.depart_s,
        "via": [_dump_via(via) for via in journey.via],
        "objective": journey.objective,
        "confidence": journey.confidence,
        "reserve_pct": journey.reserve_pct,
        "arrival_pct": journey.arrival_pct,
        "max_charge_pct": journey.max_charge_pct,
        "stop_overhead_s": journey.stop_overhead_s,
        "stop_penalty_s": journey.stop_penalty_s,
        "battery_temperature_c": journey.battery_temperature_c,
        "driven_pct": journey.driven_pct,
        "payload_kg": journey.payload_kg,
        "temperature_c": journey.temperature_c,
        "wind": [journey.wind.speed_m_s, journey.wind.from_deg],
        "speed_factor": journey.speed_factor,
        "cabin_is_warm": journey.cabin_is_warm,
        "exclude_stations": sorted(journey.exclude_stations),
        "allow_restricted": journey.allow_restricted,
        "exclude_operators": sorted(journey.exclude_operators),
        "prefer_operators": sorted(journey.prefer_operators),
        "value_of_time_per_h": journey.value_of_time_per_h,
        "origin_heading_deg": journey.origin_heading_deg,
        "destination_heading_deg": journey.destination_heading_deg,
        "avoid": sorted(journey.avoid),
    }


def _load_journey(stored: Document, policy: Policy) -> Journey:
    return Journey(
        origin=_load_point(stored["origin"]),
        destination=_load_point(stored["destination"]),
        vehicle=Vehicle.model_validate(stored["vehicle"]),
        soc_pct=stored["soc_pct"],
        depart_s=stored["depart_s"],
        via=tuple(_load_via(row) for row in stored["via"]),
        objective=stored["objective"],
        confidence=stored["confidence"],
        reserve_pct=stored["reserve_pct"],
        arrival_pct=stored["arrival_pct"],
        max_charge_pct=stored["max_charge_pct"],
        stop_overhead_s=stored["stop_overhead_s"],
        stop_penalty_s=stored.get("stop_penalty_s", default_stop_penalty_s(policy)),
        battery_temperature_c=stored.get("battery_temperature_c"),
        driven_pct=stored.get("driven_pct", 0.0),
        assume_losses=policy != Policy.RATED,
        holds_slack=policy != Policy.RATED,
        payload_kg=stored["payload_kg"],
        temperature_c=stored["temperature_c"],
        wind=Wind(*stored.get("wind", ())),
        speed_factor=stored.get("speed_factor", 1.0),
        cabin_is_warm=stored.get("cabin_is_warm", False),
        exclude_stations=frozenset(stored["exclude_stations"]),
        allow_restricted=stored.get("allow_restricted", False),
        exclude_operators=frozenset(stored.get("exclude_operators", ())),
        prefer_operators=frozenset(stored.get("prefer_operators", ())),
        value_of_time_per_h=stored.get("value_of_time_per_h", 30.0),
        origin_heading_deg=stored.get("origin_heading_deg"),
        destination_heading_deg=stored.get("destination_heading_deg"),
        avoid=frozenset(map(Avoid, stored.get("avoid", ()))),
    )


# The rest are stored as lists, so each value is known by its position.


def _if_stored(row: list[Any], position: int) -> Any:
    return row[position] if position < len(row) else None


def _dump_point(point: Point) -> list[float]:
    return [point.lat, point.lon]


def _load_point(row: list[float]) -> Point:
    return Point(lat=row[0], lon=row[1])


def _dump_via(via: Via) -> list[Any]:
    window = [via.opens_s, via.closes_s]
    return [_dump_point(via.point), via.dwell_s, via.payload_kg, *window, via.heading_deg]


def _load_via(row: list[Any]) -> Via:
    point = _load_point(row[0])
    return Via(
        point=point,
        dwell_s=row[1],
        payload_kg=row[2],
        opens_s=row[3],
        closes_s=row[4],
        heading_deg=_if_stored(row, 5),
    )


def _dump_customer(customer: Customer) -> list[Any]:
    place = [customer.id, _dump_point(customer.point)]
    window = [customer.opens_s, customer.closes_s]
    return [*place, customer.demand_kg, customer.service_s, *window, customer.heading_deg]


def _load_customer(row: list[Any]) -> Customer:
    return Customer(
        id=row[0],
        point=_load_point(row[1]),
        demand_kg=row[2],
        service_s=row[3],
        opens_s=row[4],
        closes_s=row[5],
        heading_deg=_if_stored(row, 6),
    )


def _dump_visit(visit: Visit) -> list[Any]:
    place = [visit.kind, visit.id, _dump_point(visit.point)]
    times = [visit.arrive_s, visit.leave_s]
    return [*place, *times, visit.arrival_soc_pct, visit.load_kg, visit.late_s]


def _load_visit(row: list[Any]) -> Visit:
    return Visit(
        kind=row[0],
        id=row[1],
        point=_load_point(row[2]),
        arrive_s=row[3],
        leave_s=row[4],
        arrival_soc_pct=row[5],
        load_kg=row[6],
        late_s=row[7],
    )
