"""Plans the rest of a trip through its booked stops, and compares that with a new plan."""

from collections.abc import Sequence

import numpy as np

from app.planning.itinerary import Itinerary
from app.planning.journey import Objective
from app.planning.legs.energy_router import ENERGY_OBJECTIVE_S_PER_KWH
from app.planning.plan import Plan
from app.planning.planned_stop import PlannedStop
from app.planning.search.candidates import Candidates
from app.planning.search.task import SearchTask
from app.planning.slots import WORTH_MOVING_S, Slot


def through_slots(task: SearchTask, slots: Sequence[Slot]) -> Itinerary | None:
    """Return the itinerary that makes the booked stops, or None if it breaks a floor or a rule.

    Each stop charges to the level booked, or higher if the road now needs that.
    """
    pools = np.array([slot.pool for slot in slots], np.int64)
    if not np.isin(pools, task.usable.all()).all():
        return None
    stages = np.array([slot.stage for slot in slots], np.int64)
    costs = task.stop_costs(Candidates(stages, pools, np.array([s.window.starts_s for s in slots])))
    figures = costs.queue_s, costs.kw, costs.kw, costs.charge_weight, costs.kwh_cost
    full_kwh = task.constraints.full_kwh
    return task.check(
        [
            PlannedStop(slot.stage, slot.pool, 0.0, full_kwh * slot.leave_pct / 100, *row)
            for slot, row in zip(slots, np.column_stack(figures).tolist(), strict=True)
        ]
    )


def keeps_every_slot(plan: Plan) -> bool:
    """Return whether each stop of the plan is in a window that the trip holds already."""
    held = {slot.window for slot in plan.slots}
    return all(stop.window in held for stop in plan.route.stops)


def is_better(new: Plan, carried: Plan, objective: Objective) -> bool:
    """Return whether a new plan is clearly better for the driver than carrying on."""
    if _missed_windows(new) != _missed_windows(carried):
        return _missed_windows(new) < _missed_windows(carried)
    if objective == "time" and new.route.arrive_s > carried.route.arrive_s:
        return False
    return _own_cost(new, objective) < _own_cost(carried, objective) - WORTH_MOVING_S


def _own_cost(plan: Plan, objective: Objective) -> float:
    route, constraints = plan.route, plan.constraints
    energy = ENERGY_OBJECTIVE_S_PER_KWH * route.energy_kwh * (objective == "energy")
    money = constraints.s_per_money * route.cost.amount
    return route.duration_s + constraints.stop_penalty_s * len(route.stops) + energy + money


def _missed_windows(plan: Plan) -> int:
    arrivals_s = (leg.arrive_s for leg in plan.route.legs if leg.ends_at != "stop")
    closings_s = (hop.closes_s for hop in plan.itinerary.hops if not hop.stop)
    return sum(at_s > closes_s for at_s, closes_s in zip(arrivals_s, closings_s, strict=True))
