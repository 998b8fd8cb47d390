"""Defines a planned tour: an order of visits, and the trip that drives it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from app.planning.journey import Journey, Via
from app.planning.plan import Plan
from app.planning.route import Route
from app.planning.tours.request import Customer, TourRequest
from app.roads.geo import Point

# The z-score of a range of durations that holds on 90% of days.
_RANGE_SCORE = 1.645
_LATE_S = 1.0


class Visit(NamedTuple):
    """A visit is one halt of a tour: at a customer, a station or the depot."""

    kind: Literal["customer", "station", "depot"]
    id: str  # "depot" for the depot
    point: Point
    arrive_s: float
    leave_s: float
    arrival_soc_pct: float
    load_kg: float  # the goods on board on leaving
    late_s: float = 0.0  # after the customer's window has closed


@dataclass(frozen=True, kw_only=True)
class Tour:
    """Holds the order in which customers are served, and the plan of the trip through them."""

    request: TourRequest
    order: tuple[Customer | None, ...]  # None is a refill; the last return is left out
    journey: Journey  # with a via point for each of `order`
    plan: Plan

    def visits(self, route: Route | None = None) -> list[Visit]:
        """Return a visit for each leg of `route`, which is the plan's own or one rescheduled."""
        route, request = route or self.plan.route, self.request
        stops = iter(route.stops)
        ordered = zip(self.order, loads_kg(request, self.order), strict=True)
        visits, load_kg, depot = [], request.start_load_kg, request.journey.destination
        for leg in route.legs:
            at_s, soc_pct = leg.arrive_s, leg.arrival_soc_pct
            if leg.ends_at == "stop":
                stop = next(stops)
                name, point = stop.station.id, Point(stop.station.lat, stop.station.lon)
                visits.append(Visit("station", name, point, at_s, stop.leave_s, soc_pct, load_kg))
                continue
            customer, load_kg = next(ordered, (None, load_kg))
            if customer is None:
                leave_s = at_s + request.refill_s * (leg.ends_at == "via")
                visits.append(Visit("depot", "depot", depot, at_s, leave_s, soc_pct, load_kg))
            else:
                visits.append(_delivery(customer, at_s, soc_pct, load_kg))
        return visits

    @property
    def late_s(self) -> float:
        """Return the time by which the customers' windows are missed, in all."""
        return sum(visit.late_s for visit in self.visits())

    def warning_if_late(self) -> "Tour":
        """Return the tour with the warning `late` if it misses a window, and otherwise without."""
        others = tuple(warning for warning in self.plan.warnings if warning != "late")
        return replace(
            self, plan=replace(self.plan, warnings=others + ("late",) * bool(self.late_s))
        )

    def duration_range_s(self, route: Route | None = None) -> tuple[float, float]:
        """Return the range in which the tour's duration lies on 90% of days."""
        route = route or self.plan.route
        spread_s = _RANGE_SCORE * route.drive_sd_s
        return max(route.duration_s - spread_s, 0.0), route.duration_s + spread_s


def loads_kg(
    request: TourRequest, order: Sequence[Customer | None], *, clipped: bool = True
) -> list[float]:
    """Return the goods on board on leaving each place. Unless `clipped`, a lack is negative."""
    due_kg = sum(customer.demand_kg for customer in request.customers)
    load_kg, loads = request.start_load_kg, []
    for customer in order:
        if customer is None:
            load_kg = min(request.capacity_kg, due_kg)
        else:
            load_kg, due_kg = load_kg - customer.demand_kg, due_kg - customer.demand_kg
        loads.append(round(load_kg, 6))
    return [max(kg, 0.0) for kg in loads] if clipped else loads


def journey_through(request: TourRequest, order: Sequence[Customer | None]) -> Journey:
    """Return the journey that drives an order, with a via point for each visit."""
    journey, via = request.journey, []
    for customer, load_kg in zip(order, loads_kg(request, order), strict=True):
        payload_kg = journey.payload_kg + load_kg
        if customer is None:
            via.append(
                Via(
                    journey.destination,
                    request.refill_s,
                    payload_kg,
                    heading_deg=journey.destination_heading_deg,
                )
            )
        else:
            via.append(
                Via(
                    customer.point,
                    customer.service_s,
                    payload_kg,
                    customer.opens_s,
                    customer.closes_s,
                    customer.heading_deg,
                )
            )
    return replace(journey, via=tuple(via), payload_kg=journey.payload_kg + request.start_load_kg)


def _delivery(customer: Customer, at_s: float, soc_pct: float, load_kg: float) -> Visit:
    start_s = at_s if customer.opens_s is None else max(at_s, customer.opens_s)
    late_s = 0.0 if customer.closes_s is None else at_s - customer.closes_s
    leave_s, late_s = start_s + customer.service_s, late_s if late_s > _LATE_S else 0.0
    return Visit("customer", customer.id, customer.point, at_s, leave_s, soc_pct, load_kg, late_s)
