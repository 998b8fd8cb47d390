"""Finds the latest departure that arrives in time.

Traffic, queues and opening hours make a trip's duration depend on when it starts. So each try
moves the departure by what the last one had to spare, and stays between the latest departure that
is known to be in time and the earliest that is known to be late.
"""

import math
from collections.abc import Callable

from app.errors import NoRouteError, OutOfRangeError
from app.planning.plan import Plan

MAX_TRIES = 12
_CLOSE_ENOUGH_S = 60.0
_AIM_EARLY_S = 10.0  # so that a try which takes a little longer than the last is still in time
_BACK_FROM_REFUSAL_S = 3_600.0


def plan_to_arrive(arrive_by_s: float, now_s: float, plan_at: Callable[[float], Plan]) -> Plan:
    """Return the plan that leaves last and is in time, or else the one that arrives first.

    It leaves no earlier than `now_s`, unless `arrive_by_s` has itself passed.
    """
    earliest_s = now_s if arrive_by_s > now_s else -math.inf
    plans: list[Plan] = []
    in_time_s, late_s, depart_s, misses = -math.inf, math.inf, arrive_by_s, 0
    refusal: Exception = NoRouteError("No departure has a route.")
    for _ in range(MAX_TRIES):
        try:
            plans.append(plan_at(depart_s))
            spare_s = arrive_by_s - plans[-1].route.arrive_s
        except (NoRouteError, OutOfRangeError) as error:
            # A road or a station may be closed at this hour only.
            refusal, spare_s = error, -_BACK_FROM_REFUSAL_S
        if spare_s >= 0:
            in_time_s = depart_s
        else:
            late_s, misses = depart_s, misses + 1
        if 0 <= spare_s <= _CLOSE_ENOUGH_S or late_s - in_time_s <= _CLOSE_ENOUGH_S:
            break
        if late_s <= earliest_s or (misses > 5 and not plans):
            break
        # A vehicle that waits for an opening gains nothing from a small step, so steps grow.
        stride = 1 if spare_s >= 0 else 3 ** max(misses - 2, 0)
        depart_s = max(float(math.floor(depart_s + stride * (spare_s - _AIM_EARLY_S))), earliest_s)
        if not in_time_s < depart_s < late_s:
            depart_s = float(math.floor((in_time_s + late_s) / 2))
    if not plans:
        raise refusal
    if in_time := [plan for plan in plans if plan.route.arrive_s <= arrive_by_s]:
        return max(in_time, key=lambda plan: plan.route.depart_s)
    return min(plans, key=lambda plan: plan.route.arrive_s)
