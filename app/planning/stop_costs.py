"""Computes what a stop costs, and when it can start.

The bounds, the search, tours and flows all use this one model. Cost is in weighted seconds. A stop
that charges from `x` to `y` kWh costs

    fixed_cost + (fill_cost(y) - fill_cost(x)) + wait_weight * ledger_wait + price + surplus

`fixed_cost` is the queue, the overhead or the swap, and the driver's dislike of stopping.
`fill_cost` is the time to charge from empty. Only the last three terms depend on the clock: the
wait for a free unit within the opening hours, the look-ahead price, and what a tariff asks above
its least rates. When cost is the objective, those rates are part of the first two terms.
"""

import math
from typing import NamedTuple

import numpy as np

from app.arrays import Bools, Floats, Ints, Longs
from app.kernels import inner, kernel, lean_kernel
from app.planning.constraints import Constraints
from app.planning.forecast import Forecast
from app.planning.prices import Prices, hold_price, is_priced
from app.planning.sites import MAX_POST_KW, UsablePools
from app.stations.hours import NO_CLOSURES, closes_at, earliest_open_start
from app.stations.slack import slack_s
from app.stations.table import StationTable
from app.stations.tariff_book import NO_TERMS, TariffTerms, price_above_rates, varies
from app.stations.timeline import Timelines, step_after
from app.vehicles.charging import BANDS, ChargeCurve

# Added to every stop, so that of two equally fast plans the one with fewer stops wins.
_TIE_BREAK_S = 0.05
USUAL_CHARGE = 0.6  # of the battery
# Among more pools, a tariff that varies is taken at what a usual charge would pay on arrival.
# Otherwise the bounds would be loose, and the search slow.
_MAX_POOLS_FOR_EXACT_TARIFFS = 60
_OTHER_OPERATOR_S = 600.0  # the dislike of a stop with none of the preferred operators
# A vehicle may reach a pool this much later than was guessed, besides twice as long after leaving.
_GUESS_ERROR_S = 4 * 3_600.0


class StopCosts(NamedTuple):
    """Holds the figures that set the cost of a stop at some pools for one vehicle, a row each."""

    pool: Longs
    is_swap: Bools
    swap_s: Floats
    # The expected figures give a stop's times, and the explored ones give its cost.
    queue_s: Floats
    kw: Floats
    explored_queue_s: Floats
    explored_kw: Floats
    surcharge: Floats  # of fleet plans, for each second held; it is not money
    charge_weight: Floats  # the cost of a second of charging; 0 for a swap
    efficiency: Floats  # the share of the energy billed that reaches the battery
    kwh_cost: Floats  # of the money that a kWh in the battery takes
    entry_cost: Floats  # of the money that a stop takes, and of an operator that is not preferred
    schedule: Ints  # its row of `closures`; 0 if it never closes
    contested: Bools  # its cost depends on when a vehicle comes
    prices: Prices
    tariffs: TariffTerms
    closures: Timelines
    before_closing_s: float = 0.0  # a stop must end this long before its station closes

    @classmethod
    def of(
        cls,
        table: StationTable,
        usable: UsablePools,
        pools: Longs,
        reached_s: Floats,
        forecast: Forecast,
        timelines: Timelines,
        constraints: Constraints,
        curve: ChargeCurve,
    ) -> "StopCosts":
        """Gather the figures of some pools, with their power capped at what the vehicle takes.

        `reached_s` is roughly when the vehicle would get to each, and `forecast` is for then.
        """
        (queue_s, kw), (explored_queue_s, explored_kw), prices, surcharge = forecast
        kits = table.pool_kit.take(pools)
        limit_kw, efficiency = usable.limit_kw.take(kits), usable.efficiency.take(kits)
        is_swap, swap_s = table.is_swap.take(pools), table.swap_s.take(pools)
        rated_kw = np.minimum(table.rated_kw.take(pools), limit_kw)
        kwh_cost = entry_cost = zeros = np.zeros(len(pools))
        surcharge = zeros if surcharge is None else surcharge
        weight = np.where(rated_kw > MAX_POST_KW, 1.0, constraints.post_weight) + surcharge
        tariffs = NO_TERMS
        if constraints.s_per_money:
            tariffs = table.tariffs.terms(table.pool_tariff[pools], reached_s)
            if usable.size > _MAX_POOLS_FOR_EXACT_TARIFFS:
                kwh = USUAL_CHARGE * constraints.full_kwh
                s_per_kwh = np.maximum(3_600 / np.minimum(kw, limit_kw), curve.usual_s_per_kwh())
                tariffs = tariffs.flattened(
                    reached_s, np.where(is_swap, swap_s, kwh * s_per_kwh), kwh
                )
            kwh_cost, per_s, per_stop, _ = (constraints.s_per_money * tariffs.rates).T.copy()
            kwh_cost = kwh_cost / efficiency
            weight, entry_cost = weight + per_s, per_stop + per_s * swap_s
        if usable.preferred:
            is_other = ~np.isin(table.pool_operator[pools], usable.preferred)
            entry_cost = entry_cost + _OTHER_OPERATOR_S * is_other
        schedule, closures = table.pool_schedule.take(pools), NO_CLOSURES
        if schedule.any():
            closures = table.calendar.closures(schedule, constraints.depart_s, reached_s.max())
        costs = cls(
            pool=pools,
            is_swap=is_swap,
            swap_s=swap_s,
            queue_s=queue_s,
            kw=np.where(is_swap, rated_kw, np.minimum(kw, limit_kw)),
            explored_queue_s=explored_queue_s,
            explored_kw=np.minimum(explored_kw, limit_kw),
            surcharge=surcharge,
            charge_weight=weight * ~is_swap,
            efficiency=efficiency,
            kwh_cost=kwh_cost,
            entry_cost=entry_cost,
            schedule=schedule,
            contested=np.empty(len(pools), np.bool_),
            prices=prices,
            tariffs=tariffs,
            closures=closures,
        )
        _mark_contested(costs, timelines, constraints.depart_s, reached_s)
        return costs

    @property
    def explores(self) -> bool:
        """Return whether the explored figures differ from the expected anywhere."""
        same = self.explored_queue_s == self.queue_s
        return not (same & ((self.explored_kw == self.kw) | self.is_swap)).all()

    def tempered(self, price_scale: float, exploration: float) -> "StopCosts":
        """Return these costs with the prices and the exploration scaled.

        An `exploration` of 0 gives the expected figures, and 1 leaves the explored ones as they
        are.
        """
        costs = self._replace(prices=self.prices._replace(scale=price_scale))
        if exploration == 1:
            return costs
        return costs._replace(
            explored_queue_s=self.queue_s + exploration * (self.explored_queue_s - self.queue_s),
            explored_kw=self.kw + exploration * (self.explored_kw - self.kw),
        )


class FillTables(NamedTuple):
    """Tabulates the time and the cost of charging from empty.

    There is a row for each of `StopCosts`, and a column for each edge of the battery's bands.
    """

    fill_s: Floats  # the time to charge from empty; for a swap, to recharge the battery left
    fill_cost: Floats  # the cost of that time at the explored power, and of the energy


@kernel
def tabulate_fills(costs: StopCosts, curve: ChargeCurve) -> FillTables:
    """Return the fill tables of some pools, each at the lower of its power and the curve's."""
    fill_s = np.empty((len(costs.pool), BANDS + 1))
    fill_cost = np.empty((len(costs.pool), BANDS + 1))
    for row in range(len(costs.pool)):
        expected_s, explored_s = 3_600 / costs.kw[row], 3_600 / costs.explored_kw[row]
        band_cost, by_curve = curve.band_kwh * costs.charge_weight[row], not costs.is_swap[row]
        energy_cost = curve.band_kwh * costs.kwh_cost[row]
        fill_s[row, 0] = fill_cost[row, 0] = total_s = total_cost = 0.0
        for band in range(BANDS):
            total_s += max(by_curve * curve.s_per_kwh[band], expected_s) * curve.band_kwh
            total_cost += max(curve.s_per_kwh[band], explored_s) * band_cost + energy_cost
            fill_s[row, band + 1], fill_cost[row, band + 1] = total_s, total_cost
    return FillTables(fill_s, fill_cost)


@inner
def look_up(table: Floats, kwh: float, constraints: Constraints) -> float:
    """Read a row of `FillTables` at a charge, interpolating between band edges."""
    position = min(max(kwh / constraints.full_kwh, 0.0), 1.0) * BANDS
    band = min(int(position), BANDS - 1)
    return float(table[band] + (position - band) * (table[band + 1] - table[band]))


@inner
def fixed_cost(costs: StopCosts, row: int, constraints: Constraints) -> float:
    """Return the part of a stop's cost that depends on neither the charge nor the time."""
    if costs.is_swap[row]:
        service = (constraints.swap_weight + costs.surcharge[row]) * costs.swap_s[row]
    else:
        service = (1 + costs.surcharge[row]) * constraints.overhead_s
    queue = constraints.wait_weight * costs.explored_queue_s[row]
    return float(
        queue + service + costs.entry_cost[row] + constraints.stop_penalty_s + _TIE_BREAK_S
    )


class StopOutcome(NamedTuple):
    """Holds the cost and the times of one stop, once it is placed on its pool's timeline."""

    cost: float
    start_s: float
    leave_s: float
    held_until_s: float
    ledger_wait_s: float
    price: float
    optimism_s: float  # the expected cost less the explored


@inner
def evaluate_stop(
    costs: StopCosts,
    tables: FillTables,
    row: int,
    timelines: Timelines,
    constraints: Constraints,
    arrive_s: float,
    arrive_kwh: float,
    leave_kwh: float,
) -> StopOutcome:
    """Return a stop's cost and times, in the first gap of its timeline that is long enough."""
    fill_s, fill_cost = tables.fill_s[row], tables.fill_cost[row]
    charge_s = look_up(fill_s, leave_kwh, constraints) - look_up(fill_s, arrive_kwh, constraints)
    charge_cost = look_up(fill_cost, leave_kwh, constraints)
    charge_cost -= look_up(fill_cost, arrive_kwh, constraints)
    kwh = leave_kwh - arrive_kwh
    optimism_s = constraints.wait_weight * (costs.queue_s[row] - costs.explored_queue_s[row])
    optimism_s += costs.charge_weight[row] * charge_s + costs.kwh_cost[row] * kwh - charge_cost
    if costs.is_swap[row]:
        charge_cost += costs.surcharge[row] * charge_s
    ready_s = _whole_ms(arrive_s + costs.queue_s[row])
    service_s, held_s = _with_slack(costs, row, timelines, constraints, ready_s, charge_s)
    start_s, price, timed_cost = _on_the_clock(
        costs, row, timelines, constraints, ready_s, charge_s, kwh
    )
    cost = fixed_cost(costs, row, constraints) + charge_cost + timed_cost
    return StopOutcome(
        cost, start_s, start_s + service_s, start_s + held_s, start_s - ready_s, price, optimism_s
    )


@kernel
def usual_stop_costs(
    costs: StopCosts,
    s_per_kwh: float,
    timelines: Timelines,
    constraints: Constraints,
    arrive_s: Floats,
    kwh: float,
) -> Floats:
    """Estimate what each stop would cost if it bought `kwh`, to compare pools before a search."""
    usual = np.empty(len(costs.pool))
    for row in range(len(costs.pool)):
        charge_s = kwh * max(s_per_kwh, 3_600 / costs.explored_kw[row])
        weight = costs.surcharge[row] if costs.is_swap[row] else costs.charge_weight[row]
        usual[row] = fixed_cost(costs, row, constraints) + weight * charge_s
        usual[row] += costs.kwh_cost[row] * kwh
        usual[row] += _on_the_clock(
            costs, row, timelines, constraints, arrive_s[row], charge_s, kwh
        )[2]
    return usual


@lean_kernel
def min_charging_cost(
    costs: StopCosts, curve: ChargeCurve, constraints: Constraints, kwh: float, best_kw: float
) -> float:
    """Return the least that buying `kwh` could cost, with ideally placed stations.

    The best of these stops is taken to stand wherever it is wanted, and to give `best_kw`.
    """
    charger = bay = kwh_cost = math.inf
    for row in range(len(costs.pool)):
        kwh_cost = min(kwh_cost, costs.kwh_cost[row])
        if costs.is_swap[row]:
            bay = min(bay, fixed_cost(costs, row, constraints))
        else:
            charger = min(charger, fixed_cost(costs, row, constraints))
    kwh = max(kwh, curve.band_kwh)
    least = bay * math.ceil(kwh / max(constraints.full_kwh - constraints.floor_kwh, curve.band_kwh))
    lowest, charge_s = int(constraints.floor_kwh / curve.band_kwh), 0.0
    for band in range(lowest, min(int(constraints.top_kwh / curve.band_kwh + 0.5), BANDS)):
        charge_s += max(curve.s_per_kwh[band], 3_600 / best_kw) * curve.band_kwh
        stops = kwh / ((band + 1 - lowest) * curve.band_kwh)
        least = min(least, max(stops, 1.0) * charger + stops * charge_s)
    return least + kwh_cost * kwh if least < math.inf else 0.0


@inner
def durations(
    is_swap: bool, swap_s: float, constraints: Constraints, charge_s: float
) -> tuple[float, float]:
    """Return how long the vehicle is served, and how long the unit is held without slack."""
    if is_swap:
        # A swap holds a battery until the one left behind is full, so a gap must fit both.
        service_s, held_s = swap_s, swap_s + charge_s
    else:
        service_s = held_s = constraints.overhead_s + charge_s
    return _whole_ms(service_s), max(_whole_ms(held_s), 1e-3)


@inner
def spare_s(
    costs: StopCosts,
    row: int,
    timelines: Timelines,
    constraints: Constraints,
    ready_s: float,
    charge_s: float,
) -> float:
    """Return the slack that a stop's hold must have room for, which is none in a shared pool."""
    if timelines.size[costs.pool[row]] > 1:
        return 0.0
    late_s, overrun_s = slack_s(constraints.hold_slack, ready_s - constraints.depart_s, charge_s, 1)
    return late_s + overrun_s


@inner
def _with_slack(
    costs: StopCosts,
    row: int,
    timelines: Timelines,
    constraints: Constraints,
    ready_s: float,
    charge_s: float,
) -> tuple[float, float]:
    service_s, held_s = durations(costs.is_swap[row], costs.swap_s[row], constraints, charge_s)
    return service_s, held_s + spare_s(costs, row, timelines, constraints, ready_s, charge_s)


@inner
def tariff_surplus(
    costs: StopCosts,
    row: int,
    constraints: Constraints,
    start_s: float,
    charge_s: float,
    kwh: float,
) -> float:
    """Return the cost of what a pool's tariff asks for one stop, above its least rates."""
    seconds = costs.swap_s[row] if costs.is_swap[row] else charge_s
    price = price_above_rates(costs.tariffs, row, start_s, seconds, kwh / costs.efficiency[row])
    return constraints.s_per_money * price


@lean_kernel
def stop_start_s(
    costs: StopCosts,
    row: int,
    timelines: Timelines,
    constraints: Constraints,
    ready_s: float,
    charge_s: float,
) -> float:
    """Return when a stop can start, with a unit free and the station open. It may be never."""
    service_s, held_s = _with_slack(costs, row, timelines, constraints, ready_s, charge_s)
    pool, schedule, open_s = (
        costs.pool[row],
        costs.schedule[row],
        service_s + costs.before_closing_s,
    )
    return earliest_open_start(timelines, pool, costs.closures, schedule, ready_s, open_s, held_s)


@inner
def _on_the_clock(
    costs: StopCosts,
    row: int,
    timelines: Timelines,
    constraints: Constraints,
    ready_s: float,
    charge_s: float,
    kwh: float,
) -> tuple[float, float, float]:
    """Return a stop's start, its look-ahead price, and all its cost that depends on the clock."""
    if not (costs.contested[row] or costs.schedule[row]):
        return ready_s, 0.0, 0.0
    start_s = stop_start_s(costs, row, timelines, constraints, ready_s, charge_s)
    if start_s == math.inf:
        return start_s, 0.0, math.inf
    held_s = _with_slack(costs, row, timelines, constraints, ready_s, charge_s)[1]
    price = hold_price(costs.prices, timelines, costs.pool[row], start_s, start_s + held_s)
    surplus = tariff_surplus(costs, row, constraints, start_s, charge_s, kwh)
    return start_s, price, price + surplus + constraints.wait_weight * (start_s - ready_s)


@lean_kernel
def _mark_contested(
    costs: StopCosts, timelines: Timelines, from_s: float, reached_s: Floats
) -> None:
    """Mark the pools that have a price or a varying tariff, or that may be closed or full."""
    for row, pool in enumerate(costs.pool):
        latest_s = 2 * reached_s[row] - from_s + _GUESS_ERROR_S
        closes = closes_at(costs.closures, costs.schedule[row], from_s) < latest_s
        costs.contested[row] = closes or is_priced(costs.prices, pool) or varies(costs.tariffs, row)
        first = timelines.first[pool]
        current = max(step_after(timelines, pool, from_s) - 1, first)
        for step in range(current, first + timelines.steps[pool]):
            if timelines.held[step] >= timelines.size[pool]:
                costs.contested[row] = True
                break


@inner
def _whole_ms(time_s: float) -> float:
    return math.floor(time_s * 1000 + 0.5) / 1000
