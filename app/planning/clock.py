"""Gives an itinerary its times, by fitting each stop into its pool's timeline and hours."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from app.planning.constraints import Constraints
from app.planning.itinerary import Hop, Itinerary
from app.planning.planned_stop import PlannedStop
from app.planning.slots import Need, PoolTime, Slot, Window
from app.planning.stop_costs import durations
from app.stations.hours import NO_CLOSURES, earliest_open_start
from app.stations.slack import NO_SLACK, SlackRates, slack_s
from app.stations.table import StationTable
from app.stations.timeline import Timelines, earliest_start, hold
from app.vehicles.charging import ChargeCurve

# To keep its slot, a stop may be cut short by half of its overhead, up to this.
_MAX_SQUEEZE_S = 60.0


class TimedStop(NamedTuple):
    """Holds the times of one stop. They are infinite if its station does not open again."""

    planned: PlannedStop
    ready_s: float  # after any queue
    start_s: float
    billed_s: float  # the time that a tariff counts: the charge, or the swap
    service_s: float
    window: Window
    closures: Timelines


class TimedHop(NamedTuple):
    """Holds a hop with the times at which it ends and is left, and its stop if it has one."""

    hop: Hop
    arrive_s: float
    leave_s: float
    drive_sd_s: float
    stop: TimedStop | None


class Clock(NamedTuple):
    """Times one vehicle's itineraries, hour by hour, among the stations of one table."""

    table: StationTable
    constraints: Constraints
    curve: ChargeCurve
    slots: tuple[Slot, ...] = ()  # that the trip holds already
    slack_if_free: SlackRates = NO_SLACK  # for a replan, whose constraints insist on none

    def run(self, itinerary: Itinerary, timelines: Timelines) -> Iterator[TimedHop]:
        """Yield each hop with its times. It ends early at a stop that can never start."""
        planned = itinerary.stops
        pools = sorted({stop.pool for stop in planned})
        # A trip may come back to a pool, where its own earlier hold is then in the way.
        draft = timelines.draft(np.array(pools, np.int64), len(planned)) if planned else timelines
        now_s, slots = self.constraints.depart_s, list(self.slots)
        for hop in itinerary.hops:
            drive_s, drive_sd_s = hop.drive.time_s(now_s)
            arrive_s = now_s = now_s + drive_s
            timed = None
            if stop := hop.real_stop(self.constraints):
                timed = self._place(stop, round(arrive_s, 3), draft, pools.index(stop.pool), slots)
                now_s = round(timed.start_s + timed.service_s, 3)
            elif not hop.stop:
                now_s = max(arrive_s, hop.opens_s) + hop.dwell_s
            yield TimedHop(hop, arrive_s, now_s, drive_sd_s, timed)
            if now_s == math.inf:
                return

    def misses_closing(self, itinerary: Itinerary, timelines: Timelines) -> bool:
        """Return whether a stop no longer fits into the opening that it was planned for."""
        schedules = self.table.pool_schedule
        if not any(schedules[stop.pool] for stop in itinerary.stops):
            return False
        for stop in (timed.stop for timed in self.run(itinerary, timelines) if timed.stop):
            schedule = schedules.item(stop.planned.pool)
            due_s = max(stop.ready_s, stop.planned.start_s)
            if stop.start_s == math.inf or (
                schedule
                and stop.start_s > due_s
                and earliest_start(stop.closures, schedule, due_s, stop.service_s) > due_s
            ):
                return True
        return False

    def _place(
        self, stop: PlannedStop, arrive_s: float, draft: Timelines, row: int, slots: list[Slot]
    ) -> TimedStop:
        """Time one stop, and add its hold to `draft`. A slot that it keeps leaves `slots`."""
        table, is_swap = self.table, self.table.is_swap.item(stop.pool)
        if is_swap:
            charge_s = 3600 * (stop.leave_kwh - stop.arrive_kwh) / stop.kw
        else:
            charge_s = self.curve.seconds(stop.arrive_kwh, stop.leave_kwh, stop.kw)
        swap_s = table.swap_s.item(stop.pool)
        service_s, held_s = durations(is_swap, swap_s, self.constraints, charge_s)
        ready_s, closures = round(arrive_s + stop.queue_s, 3), NO_CLOSURES
        if schedule := table.pool_schedule.item(stop.pool):
            wanted = table.pool_schedule[[stop.pool]]
            closures = table.calendar.closures(wanted, self.constraints.depart_s, ready_s)

        def first_start(from_s: float, for_s: float) -> float:
            return earliest_open_start(draft, row, closures, schedule, from_s, service_s, for_s)

        pool, constraints = PoolTime(draft, row, first_start), self.constraints
        is_new = constraints.hold_slack != NO_SLACK
        rates = constraints.hold_slack if is_new else self.slack_if_free
        ahead_s = ready_s - constraints.depart_s
        need = Need(ready_s, held_s, *slack_s(rates, ahead_s, charge_s, draft.size.item(row)))
        squeeze_s = min(constraints.overhead_s / 2, _MAX_SQUEEZE_S)
        own = (slot for slot in slots if slot.pool == stop.pool)
        if kept := next((slot for slot in own if pool.keeps(slot.window, need, squeeze_s)), None):
            slots.remove(kept)
        window = kept.window if kept else pool.window(need, insists=is_new and not pool.is_shared)
        if (start_s := max(window.starts_s, ready_s)) < math.inf:
            hold(draft, row, window.starts_s, window.ends_s)
            service_s = min(service_s, window.ends_s - start_s)
        billed_s = swap_s if is_swap else charge_s
        return TimedStop(stop, ready_s, start_s, billed_s, service_s, window, closures)
