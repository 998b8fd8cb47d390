"""Lists the charges that can be worth leaving a stop with, for one next stop.

The cost of two stops in a row is piecewise linear in the charge that the first is left with. So
only its corners need be tried, besides just enough for the leg:

- the handover, where charging at the next stop becomes cheaper than charging here;
- all that the vehicle can take before the next waypoint or station opens;
- all that it can take before the unit is taken, or this station closes; and
- when money counts, the handover that is fastest, since that one may still catch a closing time.

A tariff that changes during either stop has corners of its own. Evenly spaced charges stand in for
those. A small search can try them everywhere, since a wait further on can make time free here.
"""

import math
from typing import NamedTuple

from app.arrays import Floats
from app.kernels import inner, lean_kernel
from app.planning.constraints import Constraints
from app.planning.legs.segment import LegSegment
from app.planning.search.problem import Problem
from app.planning.stop_costs import look_up, spare_s, stop_start_s, tariff_surplus
from app.stations.hours import closes_at
from app.stations.tariff_book import varies
from app.stations.timeline import free_until
from app.vehicles.charging import BANDS

HANDOVER, UNTIL_WINDOW, UNTIL_TAKEN, UNTIL_OPENING, UNTIL_CLOSING, FASTEST = range(1, 7)
_EVEN_STEPS, _NOTICEABLE_BEND_S = 4, 10.0
_USUAL_LEVEL = 0.6  # of the battery
_ROUNDING_S = 0.01


class Departure(NamedTuple):
    """Describes a stop that is about to be left, with the range of charges that could do."""

    here: int
    there: int
    arrive_s: float
    arrive_kwh: float
    min_kwh: float
    max_kwh: float


@inner
def list_options(problem: Problem, departure: Departure, leg: LegSegment) -> tuple[int, float]:
    """Return the last option that may matter, or 0 if just enough will do, and the tilt.

    The tilt is how much more a kWh costs here than there, above the tariffs' least rates.
    """
    costs, here, there = problem.costs, departure.here, departure.there
    if there == len(costs.pool) or departure.min_kwh >= departure.max_kwh:
        return 0, 0.0
    tilt = 0.0
    if varies(costs.tariffs, here) or varies(costs.tariffs, there):
        low, middle, high = (
            _surplus_of_both(problem, departure, leg, 0.0),
            _surplus_of_both(problem, departure, leg, 0.5),
            _surplus_of_both(problem, departure, leg, 1.0),
        )
        tilt = (high - low) / (departure.max_kwh - departure.min_kwh)
        if abs(middle - (low + high) / 2) > _NOTICEABLE_BEND_S:
            return FASTEST + (problem.even_steps or _EVEN_STEPS), tilt
    elif costs.is_swap[there] and not costs.kwh_cost[there]:
        return 0, tilt
    if problem.even_steps:
        return FASTEST + problem.even_steps, tilt
    if not (costs.schedule[here] or costs.schedule[there]):
        return UNTIL_TAKEN if costs.contested[here] else UNTIL_WINDOW, tilt
    may_close = problem.constraints.s_per_money > 0 and costs.contested[there]
    return FASTEST if may_close else UNTIL_CLOSING, tilt


@inner
def leave_charge(
    problem: Problem, departure: Departure, leg: LegSegment, option: int, tilt: float
) -> float:
    """Return the charge for one option. One that does not apply gives no more than `min_kwh`."""
    constraints, tables = problem.constraints, problem.tables
    here, there, _, _, min_kwh, max_kwh = departure
    if option > FASTEST:
        return min_kwh + (max_kwh - min_kwh) * (option - FASTEST) / (
            problem.even_steps or _EVEN_STEPS
        )
    if option in (HANDOVER, FASTEST):
        table, tilt = (tables.fill_s, 0.0) if option == FASTEST else (tables.fill_cost, tilt)
        return _best_handover(constraints, table[here], table[there], tilt, leg, departure)
    if option == UNTIL_WINDOW and leg.ready_s == -math.inf:
        return 0.0
    if option == UNTIL_OPENING and not problem.costs.schedule[there]:
        return 0.0
    return _charge_in_spare_time(problem, departure, leg, option)


@inner
def _best_handover(
    constraints: Constraints,
    ours: Floats,
    theirs: Floats,
    tilt: float,
    leg: LegSegment,
    departure: Departure,
) -> float:
    """Return the charge to leave with that makes two rows of a fill table add up to least.

    A kWh costs `tilt` more here than there, besides what the tables say.
    """
    band_kwh, min_kwh = constraints.full_kwh / BANDS, departure.min_kwh
    max_kwh = min(departure.max_kwh, min(leg.end_cap_kwh, constraints.top_kwh) + leg.energy_kwh)
    if max_kwh <= min_kwh:
        return min_kwh
    best_kwh, least = min_kwh, math.inf
    for kwh in (min_kwh, max_kwh):
        net = look_up(ours, kwh, constraints) - look_up(theirs, kwh - leg.energy_kwh, constraints)
        if net + tilt * kwh < least - 1e-6:
            best_kwh, least = kwh, net + tilt * kwh
    shift = math.ceil(leg.energy_kwh / band_kwh)
    part = shift - leg.energy_kwh / band_kwh
    for band in range(
        max(math.ceil(min_kwh / band_kwh), shift),
        min(math.ceil(max_kwh / band_kwh), BANDS + min(shift, 0)),
    ):
        below = theirs[band - shift]
        net = ours[band] - below - part * (theirs[band - shift + 1] - below)
        net += tilt * band * band_kwh
        if net < least - 1e-6:
            best_kwh, least = band * band_kwh, net
    return best_kwh


@lean_kernel
def _surplus_of_both(
    problem: Problem, departure: Departure, leg: LegSegment, share: float
) -> float:
    """Return what both stops' tariffs ask above their least rates.

    The vehicle leaves with a charge that is `share` of the way from the least to the most. At the
    next stop it is taken to charge up to one level, whatever it arrives with.
    """
    constraints, costs, fill_s = problem.constraints, problem.costs, problem.tables.fill_s
    here, there, now_s, from_kwh, min_kwh, max_kwh = departure
    to_kwh, surplus = min_kwh + share * (max_kwh - min_kwh), 0.0
    for row in (here, there):
        charge_s = _charge_s(constraints, fill_s[row], from_kwh, to_kwh)
        now_s = stop_start_s(costs, row, problem.timelines, constraints, now_s, charge_s)
        if now_s == math.inf:
            break
        surplus += tariff_surplus(costs, row, constraints, now_s, charge_s, to_kwh - from_kwh)
        now_s += constraints.overhead_s + charge_s + leg.time_s
        from_kwh = to_kwh - leg.energy_kwh
        to_kwh = max(max_kwh - leg.energy_kwh, _USUAL_LEVEL * constraints.full_kwh)
    return surplus


@lean_kernel
def _charge_in_spare_time(
    problem: Problem, departure: Departure, leg: LegSegment, option: int
) -> float:
    """Return the charge that the vehicle has when it must leave, for one of the `UNTIL` options."""
    constraints, costs, timelines = problem.constraints, problem.costs, problem.timelines
    here, there, arrive_s, arrive_kwh, min_kwh, max_kwh = departure
    fill_s = problem.tables.fill_s[here]
    charge_s = _charge_s(constraints, fill_s, arrive_kwh, min_kwh)
    start_s = stop_start_s(
        costs, here, timelines, constraints, arrive_s + costs.queue_s[here], charge_s
    )
    if start_s == math.inf:
        return 0.0
    done_s, leave_by_s = start_s + constraints.overhead_s + charge_s, leg.ready_s - leg.time_s
    if option == UNTIL_CLOSING:
        leave_by_s = (
            closes_at(costs.closures, costs.schedule[here], start_s) - costs.before_closing_s
        )
    elif option == UNTIL_TAKEN:
        taken_s, due_s = (
            free_until(timelines, costs.pool[here], start_s),
            arrive_s + costs.queue_s[here],
        )
        if taken_s == math.inf:
            return 0.0
        leave_by_s = taken_s - spare_s(
            costs, here, timelines, constraints, due_s, taken_s - start_s
        )
    elif option == UNTIL_OPENING:
        ready_s = done_s + leg.time_s + costs.queue_s[there]
        # A short charge may still fit before it closes, where a long one waits for the next day.
        next_kwh = min_kwh - leg.energy_kwh
        long_s = _charge_s(constraints, problem.tables.fill_s[there], next_kwh, constraints.top_kwh)
        opens_s = stop_start_s(costs, there, timelines, constraints, ready_s, long_s)
        if opens_s == math.inf:
            opens_s = stop_start_s(costs, there, timelines, constraints, ready_s, 0.0)
        leave_by_s = done_s + opens_s - ready_s
    until_s = look_up(fill_s, min_kwh, constraints) + leave_by_s - done_s - _ROUNDING_S
    is_limit = option in (UNTIL_TAKEN, UNTIL_CLOSING)
    if leave_by_s - done_s <= _ROUNDING_S or (is_limit and until_s >= fill_s[BANDS]):
        return 0.0
    band = BANDS - 1
    while fill_s[band] > until_s:
        band -= 1
    part = (until_s - fill_s[band]) / (fill_s[band + 1] - fill_s[band])
    return float(min((band + part) * constraints.full_kwh / BANDS, max_kwh))


@inner
def _charge_s(constraints: Constraints, fill_s: Floats, from_kwh: float, to_kwh: float) -> float:
    return look_up(fill_s, to_kwh, constraints) - look_up(fill_s, from_kwh, constraints)
