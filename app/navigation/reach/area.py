"""Finds where a vehicle can go on its charge, by the fastest roads or by those of least energy.

A plan's margin and the warming of its cabin depend on its whole path, which a search cannot know.
So a first search finds the rough edge of the area, and some drives to that edge are evaluated as a
plan's would be. The second search scales every link's losses by a little less than those drives
showed. Last, each point is corrected by the nearest of some more drives to the new edge.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from app.arrays import Bools, Floats, Ints
from app.errors import NoRouteError, OutsideNetworkError
from app.navigation.reach.outline import CELLS, MIN_CELL_M, Outline, outline
from app.navigation.reach.search import (
    Drain,
    Samples,
    Start,
    charges_at,
    entry_charges,
    locate,
    reversed_moves,
)
from app.planning.constraints import Constraints
from app.planning.journey import Journey, Via
from app.planning.legs.journey_legs import End
from app.planning.planner import Planner
from app.planning.road_forecast import RoadForecast
from app.roads.geo import Point, cartesian_m, great_circle_m
from app.roads.graph import AVOIDED, CLOSED, link_bars
from app.roads.road_map import RoadFlag
from app.roads.spatial import METRES_PER_MICRODEGREE
from app.roads.sums import CLIMB_M, COASTED_M, DESCENT_M, DRAG_M3_S2, LOSSES
from app.roads.wind import drag_factors

MAX_SAMPLES = 2_000_000  # besides one on each road
_TRIAL_DRIVES = 24
_FIRST_ALLOWANCE = 0.7  # of the usual margin, so that a correction can also widen the area
_RESTRICTED_ENTRY_KWH = 1_000.0
# A part of the map with less road than this, and no way in, is a flaw in the map, not an island.
_FRAGMENT_M = 50_000


def find_range(
    planner: Planner, journey: Journey, roads: RoadForecast, *, round_trip: bool
) -> Outline:
    """Outline where the journey's vehicle can go from its origin with no stop, and perhaps back."""
    reach = _Reach(planner, journey, roads, round_trip)
    points, spare_kwh, spacing_m = reach.sample(1 + reach.model.margin_share, [reach.by_energy])
    rough = reach.trials(points, spare_kwh)
    if not len(rough.points):
        return outline(points, spare_kwh >= 0, spacing_m)
    scale = 1 + _FIRST_ALLOWANCE * float(np.median(rough.allowed_kwh / rough.loss_kwh) - 1)
    points, spare_kwh, spacing_m = reach.sample(scale, [reach.by_energy, reach.by_time])
    fine = reach.trials(points, spare_kwh - np.median(rough.short_kwh(scale)))
    if len(fine.points):
        _, nearest = KDTree(cartesian_m(*fine.points.T)).query(cartesian_m(*points.T))
        spare_kwh -= fine.short_kwh(scale)[nearest]
    return outline(points, spare_kwh >= 0, spacing_m)


class _Trials(NamedTuple):
    """Holds drives to some points, with a column for the fastest and one for the least energy."""

    points: Floats
    loss_kwh: Floats  # of the links alone
    allowed_kwh: Floats  # what a plan allows in place of that, with its margin
    height_kwh: Floats

    def short_kwh(self, scale: float) -> Floats:
        """Return how much more a plan needs for each point than a search with `scale` allows."""
        planned_kwh = (self.allowed_kwh + self.height_kwh).min(axis=1)
        return np.asarray(planned_kwh - (scale * self.loss_kwh + self.height_kwh).min(axis=1))


def _edge(points: Floats, spare_kwh: Floats) -> Floats:
    """Pick some points far from each other, among those reached with the least to spare."""
    reached = np.flatnonzero(spare_kwh >= 0)
    outer = points[reached[np.argsort(spare_kwh[reached])[: len(reached) // 10 + 1]]]
    away_m, picked = np.full(len(outer), np.inf), []
    for _ in range(min(_TRIAL_DRIVES, len(outer))):
        picked.append(row := away_m.argmax())
        away_m = np.minimum(away_m, great_circle_m(outer[:, 0], outer[:, 1], *outer[row]))
    return outer[picked]


class _Reach:
    """Holds one vehicle's energy on every link, and searches with it from one place."""

    def __init__(
        self, planner: Planner, journey: Journey, roads: RoadForecast, round_trip: bool
    ) -> None:
        self._planner, self._journey, self._roads = planner, journey, roads
        self._round_trip, self._limits = round_trip, Constraints.of(journey, planner.weights)
        network = planner.network
        self._graph, self._moves = network.graph, network.links.outgoing
        self._moves_back = reversed_moves(self._moves) if round_trip else self._moves
        self._bars = link_bars(self._graph)
        self.model = planner.evaluator(journey, roads).cost_model
        rates, sums, known = self.model.kwh_per_sum[0], network.link_sums, roads.link_forecast
        in_wind = np.ones(len(sums))
        links = self._graph.links_by_key
        in_wind[links] = drag_factors(self._graph, links, journey.wind)
        loss_kwh = sums[:, LOSSES] @ rates[LOSSES]
        loss_kwh += sums[:, DRAG_M3_S2] * rates[DRAG_M3_S2] * (in_wind - 1)
        self._loss_kwh: Floats = loss_kwh * known.energy_factor[known.row]
        braked_kwh = sums[:, DESCENT_M] * (rates[CLIMB_M] + rates[DESCENT_M])
        braked_kwh += sums[:, COASTED_M] * rates[COASTED_M]
        entry = network.metric.entry_weight
        self.by_energy = self._loss_kwh + braked_kwh.clip(0) + _RESTRICTED_ENTRY_KWH * (entry > 0)
        self.by_time = np.add(network.metric.link_weight, entry, dtype=np.float64)
        place, _ = network.waypoints([journey.origin], ["/origin"])
        joined = network.station_places(np.array([journey.origin], np.float64))
        if self._is_fragment(place.road)[0] and joined.road[0] >= 0:
            place = joined
        self._road, self._share = place.road.item(0), place.share.item(0)

    def sample(self, scale: float, costs: list[Floats]) -> tuple[Floats, Floats, float]:
        """Return points on the roads around, the charge to spare at each, and their spacing.

        `scale` multiplies the losses, and each of `costs` gives a tree of paths to try.
        """
        limits = self._limits
        floor_kwh = min(limits.first_floor_kwh, limits.arrival_kwh)
        both_kwh, height_kwh = limits.full_kwh + floor_kwh, self.model.kwh_per_sum[0, CLIMB_M:]
        out = Drain(
            scale * self._loss_kwh, height_kwh, limits.full_kwh, floor_kwh, limits.start_kwh, False
        )
        home = out._replace(start_kwh=both_kwh - limits.arrival_kwh, backwards=True)
        outward = self._entry_charges(out, costs)
        samples, spacing_m = self._samples(outward > -np.inf)
        kwh = charges_at(self._graph, out, self._start(out), outward, samples)
        if self._round_trip:
            homeward = self._entry_charges(home, costs)
            kwh += charges_at(self._graph, home, self._start(home), homeward, samples)
        else:
            kwh += home.start_kwh
        return locate(self._graph, samples), kwh - both_kwh, spacing_m

    def trials(self, points: Floats, spare_kwh: Floats) -> _Trials:
        """Drive to some points on the edge of what is reached."""
        planners = self._planner, self._planner.on(self._planner.network.energy_optimal)
        tried, rows = [], []
        for lat, lon in _edge(points, spare_kwh).tolist():
            with suppress(NoRouteError, OutsideNetworkError):
                row = [self._drive(planner, Point(lat, lon)) for planner in planners]
                if all(loss_kwh for loss_kwh, _, _ in row):
                    tried.append((lat, lon))
                    rows.append(row)
        return _Trials(np.array(tried), *np.array(rows).reshape(-1, 2, 3).transpose(2, 0, 1))

    def _drive(self, planner: Planner, there: Point) -> tuple[float, float, float]:
        """Return the three figures of `_Trials` for one drive."""
        here = self._journey.origin
        via, destination = ((Via(there),), here) if self._round_trip else ((), there)
        legs = planner.legs(replace(self._journey, via=via, destination=destination), self._roads)
        drives = [legs.drive(End(stage), End(stage + 1)) for stage in range(len(via) + 1)]
        return (
            sum(float(self._loss_kwh[each.path.link] @ each.path.driven) for each in drives),
            sum(each.lost_kwh + each.segment.margin_kwh for each in drives),
            sum(each.segment.energy_kwh - each.lost_kwh for each in drives),
        )

    def _entry_charges(self, drain: Drain, costs: list[Floats]) -> Floats:
        moves, start = self._moves_back if drain.backwards else self._moves, self._start(drain)
        by_tree = [entry_charges(self._graph, moves, cost, drain, start) for cost in costs]
        return np.asarray(np.max(by_tree, axis=0))

    def _start(self, drain: Drain) -> Start:
        graph, road, share = self._graph, self._road, self._share
        if share in (0, 1):
            junction = graph.end[road] if share else graph.start[road]
            gates = [(node, -1) for node in range(*graph.first_node[junction : junction + 2])]
        else:
            gates = [
                (node, link)
                for link in (2 * road, 2 * road + 1)
                for node in self._nodes_beyond(link, drain)
                if self._bars[link] < AVOIDED
            ]
        node, link = np.array(gates, np.int32).reshape(-1, 2).T.copy()
        return Start(road, share, node, link)

    def _nodes_beyond(self, link: int, drain: Drain) -> list[int]:
        """Return the nodes that a link leads to or, backwards, those from which a move takes it."""
        if not drain.backwards:
            return list(self._graph.arc_head[slice(*self._graph.first_arc[link : link + 2])])
        return list(np.unique(self._moves_back.head[self._moves_back.link == link]))

    def _is_fragment(self, road: Ints | slice) -> Bools:
        component, length_m = self._graph.component[road], self._graph.component_length_m
        return np.asarray((length_m[component] < _FRAGMENT_M) & (component < len(length_m) - 1))

    def _samples(self, is_entered: Bools) -> tuple[Samples, float]:
        """Spread points over the roads that were entered, and over the others among them."""
        graph = self._graph
        reached = is_entered[::2] | is_entered[1::2]
        reached[self._road] = True
        among = np.ones(len(reached), np.bool_)
        for degrees in (graph.point_lat, graph.point_lon):
            ends = degrees[graph.first_point[:-1]], degrees[graph.first_point[1:] - 1]
            low, high = np.minimum(*ends), np.maximum(*ends)
            among &= (high >= low[reached].min()) & (low <= high[reached].max())
        is_open = (self._bars.reshape(-1, 2) < CLOSED).any(axis=1) & (
            graph.speed_m_s.reshape(-1, 2) > 0
        ).any(axis=1)
        is_flaw = self._is_fragment(slice(None)) & ~reached
        is_ferry = graph.flags & RoadFlag.FERRY > 0
        road = np.flatnonzero(among & is_open & ~is_flaw & ~is_ferry).astype(np.int32)
        length_m = graph.length_m[road]
        kwh_per_m = self._loss_kwh.reshape(-1, 2)[road].max(axis=1).sum() / length_m.sum()
        range_m = min(self._limits.start_kwh / kwh_per_m / (1 + self._round_trip), length_m.sum())
        spacing_m = max(
            min(range_m / CELLS, self._extent_m(reached) / CELLS),
            MIN_CELL_M,
            length_m.sum() / MAX_SAMPLES,
        )
        counts = np.ceil(length_m / spacing_m).astype(np.int64).clip(1)
        number = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
        return Samples(road.repeat(counts), (number + 0.5) / counts.repeat(counts)), float(
            spacing_m
        )

    def _extent_m(self, roads: Bools) -> float:
        """Return about how far some roads stretch from south to north, or along one of them."""
        lat = self._graph.point_lat[self._graph.first_point[:-1][roads]]
        return float(max(np.ptp(lat) * METRES_PER_MICRODEGREE, self._graph.length_m[roads].max()))
