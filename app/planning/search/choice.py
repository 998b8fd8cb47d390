"""Chooses the cheapest stops in one stop graph, within the effort allowed."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from app.arrays import Longs
from app.planning import effort
from app.planning.planned_stop import Choice, PlannedStop
from app.planning.search.astar import search
from app.planning.search.bounds import bound_costs_to_go
from app.planning.search.problem import Problem
from app.planning.search.stop_graph import StopGraph
from app.planning.search.task import SearchTask
from app.planning.stop_costs import StopCosts, tabulate_fills

# Each pair is a multiplier on A*'s bound, and the most labels to make. A pair is tried if the one
# before runs out of labels. The dives look for any plan at all, and only they are run once the
# effort allowed is spent.
_TRIES = ((1.0, 2_048), (1.0003, 16_384), (1.003, 131_072))
_DIVES = ((1.1, 65_536), (1_000.0, 1_048_576))
_EVEN_STEPS, _THOROUGH, _MAX_THOROUGH_CANDIDATES = (3, 16), (1.0, 32_768), 30
_MILDER_BIASES = (0.5, 0.25)


@dataclass
class Chooser:
    """Searches one graph, and limits what prices and exploration may cost the driver."""

    task: SearchTask
    stage: Longs  # by candidate
    costs: StopCosts
    graph: StopGraph
    _problems: dict[float, Problem] = field(default_factory=dict)  # by exploration

    def choose(self) -> Choice | None:
        """Return the cheapest stops within those limits, or None if the graph holds no plan."""
        if effort.is_spent():
            return self._cheapest(0.0, 0.0, math.inf)
        max_s = self.task.weights.max_detour_s if len(self.costs.prices.row) else math.inf
        return limit_bias(self._exploring, Choice.own_cost, max_s, self.task.direct_cost)

    def problem(self, exploration: float) -> Problem:
        """Return the search's input at one scale of exploration. Its bounds are computed once."""
        if exploration not in self._problems:
            task, costs = self.task, self.costs.tempered(1.0, exploration)
            tables = tabulate_fills(costs, task.curve)
            to_go = bound_costs_to_go(self.graph, costs, tables.fill_cost, task.constraints)
            problem = Problem(task.constraints, self.graph, costs, tables, to_go, task.timelines)
            self._problems[exploration] = problem
        return self._problems[exploration]

    def _exploring(self, price_scale: float, limit: float) -> Choice | None:
        if limit < math.inf or not self.costs.explores:
            return self._cheapest(price_scale, 0.0, limit)
        max_s, min_cost = self.task.weights.max_exploration_s, self.task.direct_cost
        return limit_bias(
            partial(self._cheapest, price_scale), Choice.expected_cost, max_s, min_cost
        )

    def _cheapest(self, price_scale: float, exploration: float, limit: float) -> Choice | None:
        problem = self.problem(exploration)
        problem = problem._replace(costs=problem.costs.tempered(price_scale, 1.0))
        return solve(problem, self.stage, limit)


def limit_bias(
    choose: Callable[[float, float], Choice | None],
    true_cost: Callable[[Choice], float],
    max_s: float,
    min_cost: float,
) -> Choice | None:
    """Limit the detour that look-ahead prices or exploration can impose on one driver.

    `choose` searches with the bias at a scale, for a plan below a limit. The bias is scaled down
    until it adds at most `max_s` to the true cost. No plan costs less than `min_cost`.
    """
    biased = choose(1.0, math.inf)
    if biased is None or true_cost(biased) <= min_cost + max_s:
        return biased
    plain = choose(0.0, true_cost(biased) - max_s)
    if plain is None:
        return biased
    for scale in _MILDER_BIASES:
        milder = choose(scale, math.inf)
        if milder and true_cost(milder) <= true_cost(plain) + max_s:
            return milder
    return plain


def solve(problem: Problem, stage: Longs, limit: float) -> Choice | None:
    """Return the cheapest plan that costs less than `limit`, or None.

    If that is too much work, the search turns greedier and returns a plan that is nearly so.
    """
    best = None
    for attempt in (*_TRIES, *_DIVES):
        if attempt in _TRIES and effort.is_spent():
            continue
        if attempt in _DIVES:
            effort.note_cut_short()
            if best or limit < math.inf:
                break
        complete, found = _search(problem, stage, limit, attempt)
        best, limit = found or best, found.cost if found else limit
        if complete:
            break
    for steps in _EVEN_STEPS:
        if best and _may_gain_by_more_charges(problem, best) and not effort.is_spent():
            best = (
                _search(problem._replace(even_steps=steps), stage, best.cost, _THOROUGH)[1] or best
            )
    return best


def _search(
    problem: Problem, stage: Longs, limit: float, attempt: tuple[float, int]
) -> tuple[bool, Choice | None]:
    complete, cost, rows = search(problem, limit, *attempt)
    stops = (
        PlannedStop(stage.item(int(row)), problem.costs.pool.item(int(row)), *figures)
        for row, *figures in reversed(rows.tolist())
    )
    return complete, Choice(cost, tuple(stops)) if cost < limit else None


def _may_gain_by_more_charges(problem: Problem, best: Choice) -> bool:
    """Return whether a search is small, and its plan waits for a charger or its tariffs vary."""
    costs = problem.costs
    if len(costs.pool) > _MAX_THOROUGH_CANDIDATES:
        return False
    waits = any(stop.ledger_wait_s for stop in best.stops) and not costs.is_swap.all()
    return waits or len(costs.tariffs.span) > 0
