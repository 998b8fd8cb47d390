"""Turns an itinerary into a route, with its times, its costs and its warnings."""

import math
from collections.abc import Container
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.errors import ConflictError
from app.planning.clock import Clock, TimedStop
from app.planning.constraints import Constraints
from app.planning.itinerary import Itinerary
from app.planning.route import Leg, Route, Stop
from app.planning.sites import Sites
from app.planning.slots import Slot
from app.roads.passage import Passage
from app.roads.terms import Avoid
from app.stations.hours import closes_at
from app.stations.slack import NO_SLACK, SlackRates
from app.stations.station import Charger
from app.stations.tariff_book import Cost
from app.stations.timeline import Timelines
from app.vehicles.charging import ChargeCurve, best_plug
from app.vehicles.losses import Efficiency
from app.vehicles.vehicle import Vehicle

_SLOW_KW, _LONG_CHARGE_S = 20.0, 1_800.0
_NOTICEABLY_LONGER = 1.01
_SHOWN_USES = (Avoid.TOLLS, Avoid.FERRIES, Avoid.UNPAVED)


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A plan is a checked itinerary, with all that is needed to time it or to time it again."""

    sites: Sites
    constraints: Constraints
    vehicle: Vehicle
    curve: ChargeCurve
    efficiency: Efficiency
    itinerary: Itinerary
    timelines: Timelines
    warnings: tuple[str, ...]
    avoid: frozenset[Avoid] = frozenset()
    slots: tuple[Slot, ...] = ()  # that the trip holds already, and keeps where they serve
    slack_if_free: SlackRates = NO_SLACK

    @cached_property
    def passage(self) -> Passage:
        link = np.concatenate([hop.drive.path.link for hop in self.itinerary.hops])
        return Passage.along(self.sites.network.rule_book, link, self.vehicle.assumed_class)

    @cached_property
    def route(self) -> Route:
        """Return the route as timed against the timelines that it was planned with."""
        return self.reschedule(self.timelines)

    def reschedule(self, timelines: Timelines) -> Route:
        """Return the route with the same stops and charges, timed to fit these timelines."""
        constraints, table = self.constraints, self.sites.table
        left_s = now_s = constraints.depart_s
        sd_s, legs, stops, untimed = 0.0, [], [], iter(self._legs)
        clock = Clock(table, constraints, self.curve, self.slots, self.slack_if_free)
        waits_for_opening = False
        for hop, arrive_s, now_s, drive_sd_s, stop in clock.run(self.itinerary, timelines):
            sd_s = math.hypot(sd_s, drive_sd_s)
            if not hop.ends_leg(constraints):
                continue
            legs.append(replace(next(untimed), drive_s=arrive_s - left_s, arrive_s=arrive_s))
            left_s = now_s
            if stop:
                stops.append(self._stop(stop, round(arrive_s, 3)))
                schedule = table.pool_schedule.item(stop.planned.pool)
                waits_for_opening |= closes_at(stop.closures, schedule, stop.ready_s) < stop.start_s
        kwh, margin_kwh = self.itinerary.arrival_kwh, self.itinerary.margin_kwh
        uses, has_unread_condition, _ = self.passage
        return Route(
            legs=tuple(legs),
            stops=tuple(stops),
            depart_s=constraints.depart_s,
            arrive_s=round(float(now_s), 3),
            drive_sd_s=sd_s,
            arrival_soc_pct=constraints.pct(kwh),
            arrival_soc_range_pct=(
                constraints.pct(kwh - margin_kwh),
                constraints.pct(kwh + margin_kwh),
            ),
            cost=Cost(
                sum(round(stop.own_cost.amount, 2) for stop in stops),
                table.tariffs.default.currency,
                any(stop.own_cost.estimated for stop in stops),
            ),
            uses=tuple(kind for kind in _SHOWN_USES if kind in uses),
            warnings=self.warnings
            + ("could_not_avoid",) * bool(uses & self.avoid)
            + ("unread_condition",) * has_unread_condition
            + ("slow_charger",) * self._has_slow_charge()
            + ("estimated_charge_curve",) * self._rests_on_estimated_curve()
            + ("waits_for_opening",) * waits_for_opening,
            network=self.sites.network,
        )

    def driving_past(self, waypoints: Container[int]) -> "Plan":
        """Return the plan with no leg ending at these waypoints, of which the origin is 0."""
        hops = tuple(
            hop._replace(drives_on=not hop.stop and hop.ends[1].stage in waypoints)
            for hop in self.itinerary.hops
        )
        return replace(self, itinerary=replace(self.itinerary, hops=hops))

    def _has_slow_charge(self) -> bool:
        """Return whether the vehicle spends long at a post far slower than it could take."""
        slow_kw = min(_SLOW_KW, 1_800 / self.curve.s_per_kwh.min())
        return any(
            stop.kw < slow_kw
            and not self.sites.table.is_swap[stop.pool]
            and 3_600 * (stop.leave_kwh - stop.arrive_kwh) / stop.kw >= _LONG_CHARGE_S
            for stop in self.itinerary.stops
        )

    def _rests_on_estimated_curve(self) -> bool:
        """Return whether a curve with an estimated peak, not the charger, sets a stop's time."""
        return self.vehicle.curve_estimate == "peak_and_taper" and any(
            not self.sites.table.is_swap[stop.pool]
            and self.curve.seconds(stop.arrive_kwh, stop.leave_kwh, stop.kw)
            > _NOTICEABLY_LONGER * 3_600 * (stop.leave_kwh - stop.arrive_kwh) / stop.kw
            for stop in self.itinerary.stops
        )

    @cached_property
    def _legs(self) -> tuple[Leg, ...]:
        return tuple(self.itinerary.legs(self.sites.network.graph, self.constraints))

    def _stop(self, timed: TimedStop, arrive_s: float) -> Stop:
        constraints, table, stop = self.constraints, self.sites.table, timed.planned
        station, pool = table.locate_pool(stop.pool)
        if (start_s := timed.start_s) == math.inf:
            raise ConflictError(f"Station {station.id!r} has just closed. Ask again.")
        kwh, kit = stop.leave_kwh - stop.arrive_kwh, pool.equipment
        charger = kit if isinstance(kit, Charger) else None
        metered_kwh = kwh / self.efficiency.at(self.vehicle, charger) if charger else kwh
        cost, own_cost = table.tariffs.costs(station, pool, start_s, timed.billed_s, metered_kwh)
        peak_kw = self.curve.peak_kw(stop.arrive_kwh, stop.leave_kwh)
        return Stop(
            station=station,
            pool=pool,
            kind="charge" if charger else "swap",
            arrive_s=arrive_s,
            start_s=start_s,
            leave_s=round(start_s + timed.service_s, 3),
            window=timed.window,
            ledger_wait_s=start_s - timed.ready_s,
            arrival_soc_pct=constraints.pct(stop.arrive_kwh),
            departure_soc_pct=constraints.pct(stop.leave_kwh),
            energy_kwh=kwh,
            power_kw=min(stop.kw, peak_kw) if charger else None,
            connector=best_plug(self.vehicle, charger) if charger else None,
            cost=cost,
            own_cost=own_cost,
        )
