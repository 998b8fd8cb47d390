"""Works out the charge with which a vehicle reaches each point of the roads around it.

Dijkstra's algorithm grows the tree of cheapest paths, and carries a charge along it. Over a piece
of road that takes `e` kWh,

    charge = min(charge - e, full),  and the path is of no use once that is below the floor.

The way home obeys the same rule backwards, if `charge` stands for `full + floor - needed`, where
`needed` is the least charge that gets the vehicle home from there. So one search serves for both.
"""

import math
from typing import NamedTuple

import numpy as np

from app.arrays import Floats, Ints
from app.heap import Heap, pop, push
from app.kernels import inner, kernel
from app.roads.cheapest import Outgoing
from app.roads.graph import Graph
from app.roads.road_map import RoadFlag
from app.roads.spatial import between
from app.roads.sums import coasting_slope

_FERRY = int(RoadFlag.FERRY)
# The tree grows this share of the battery past the floor. Otherwise the roads just beyond it would
# be reached by ways that no plan takes, such as through private land.
_OVERSHOOT = 0.15


class Drain(NamedTuple):
    """Holds what driving takes from one battery, on the way out or backwards from home."""

    level_kwh: Floats  # by link, with the margin
    height_kwh: Floats  # for a metre of climb, of descent, and of descent that is coasted
    full_kwh: float
    floor_kwh: float
    start_kwh: float
    backwards: bool


class Start(NamedTuple):
    """Holds where a search starts: a share of a road, and the nodes that it leads to."""

    road: int
    share: float
    node: Ints
    link: Ints  # by which each node is reached, or -1 from a junction


class Samples(NamedTuple):
    """Holds some points on the roads."""

    road: Ints
    share: Floats


def reversed_moves(moves: Outgoing) -> Outgoing:
    """Return the moves into each node, in the form of moves out of it."""
    tail = np.repeat(np.arange(len(moves.first) - 1, dtype=np.int32), np.diff(moves.first))
    order = np.argsort(moves.head, kind="stable")
    first = np.append(0, np.bincount(moves.head, minlength=len(moves.first) - 1).cumsum())
    return Outgoing(first, tail[order], moves.link[order], moves.turn[:0])


@inner
def _drive(
    graph: Graph, drain: Drain, link: int, begin: float, end: float, kwh: float
) -> tuple[float, float]:
    """Go from one share of a link's road to another, and return the last and the lowest charge."""
    road, lowest_kwh, rates = link >> 1, kwh, drain.height_kwh
    first, last = graph.first_point[road], graph.first_point[road + 1] - 2
    low, high = min(begin, end), max(begin, end)
    gentle_m = graph.length_m[road] * coasting_slope(graph.speed_m_s[link])
    upward = 0.0 if graph.flags[road] & _FERRY else 1.0 - 2 * (link & 1)
    for number in range(last - first + 1):
        point = first + number if begin < end else last - number
        before, after = graph.point_share[point], graph.point_share[point + 1]
        part = min(after, high) - max(before, low)
        if part <= 0:
            continue
        rise_m = graph.point_height_m[point + 1] - graph.point_height_m[point]
        rise_m *= upward * part / (after - before)
        downhill_kwh = -rise_m * rates[1] + min(-rise_m, gentle_m * part) * rates[2]
        kwh -= part * drain.level_kwh[link] + (rise_m * rates[0] if rise_m > 0 else downhill_kwh)
        kwh = min(kwh, drain.full_kwh)
        lowest_kwh = min(lowest_kwh, kwh)
    return kwh, lowest_kwh


@inner
def _entry(drain: Drain, link: int) -> float:
    """Return the share of its road at which the search enters a link."""
    return 1.0 if (link & 1) != drain.backwards else 0.0


@kernel
def entry_charges(
    graph: Graph, moves: Outgoing, cost: Floats, drain: Drain, start: Start
) -> Floats:
    """Return the charge with which the tree of least `cost` enters each link, or minus infinity."""
    nodes, room = len(moves.first) - 1, len(moves.head) + len(start.node)
    spent, kwh, lowest_kwh = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    entered_kwh = np.empty(len(cost))
    spent[:], entered_kwh[:] = math.inf, -math.inf
    heap = Heap(np.zeros(1, np.int64), np.empty(room), np.empty(room, np.int64))
    for gate in range(len(start.node)):
        node, link = start.node[gate], start.link[gate]
        spent[node], kwh[node], lowest_kwh[node] = 0.0, drain.start_kwh, drain.start_kwh
        if link >= 0:
            end = 1 - _entry(drain, link)
            spent[node] = abs(end - start.share) * cost[link]
            kwh[node], lowest_kwh[node] = _drive(graph, drain, link, start.share, end, kwh[node])
        push(heap, spent[node], node)
    while heap.size[0]:
        reached, node = heap.key[0], pop(heap)
        spare_kwh = lowest_kwh[node] - drain.floor_kwh
        if reached > spent[node] or spare_kwh < -_OVERSHOOT * drain.full_kwh:
            continue
        for move in range(moves.first[node], moves.first[node + 1]):
            head, link = moves.head[move], moves.link[move]
            if spare_kwh >= 0:
                entered_kwh[link] = max(entered_kwh[link], kwh[node])
            if reached + cost[link] < spent[head]:
                begin = _entry(drain, link)
                kwh[head], dip_kwh = _drive(graph, drain, link, begin, 1 - begin, kwh[node])
                spent[head], lowest_kwh[head] = reached + cost[link], min(lowest_kwh[node], dip_kwh)
                push(heap, spent[head], head)
    return entered_kwh


@kernel
def charges_at(
    graph: Graph, drain: Drain, start: Start, entered_kwh: Floats, samples: Samples
) -> Floats:
    """Return the most charge with which each sample is reached, or minus infinity."""
    best_kwh = np.empty(len(samples.road))
    for row in range(len(best_kwh)):
        road, share, best_kwh[row] = samples.road[row], samples.share[row], -math.inf
        for link in range(2 * road, 2 * road + 2):
            begin, kwh = _entry(drain, link), entered_kwh[link]
            for gate in range(len(start.link) if road == start.road else 0):
                if start.link[gate] == link and abs(share - begin) >= abs(start.share - begin):
                    begin, kwh = start.share, drain.start_kwh
            if kwh > -math.inf:
                kwh, lowest_kwh = _drive(graph, drain, link, begin, share, kwh)
                if lowest_kwh >= drain.floor_kwh:
                    best_kwh[row] = max(best_kwh[row], kwh)
    return best_kwh


@kernel
def locate(graph: Graph, samples: Samples) -> Floats:
    """Return a row of latitude and longitude for each sample."""
    points = np.empty((len(samples.road), 2))
    for row in range(len(points)):
        share, point = samples.share[row], graph.first_point[samples.road[row]]
        while graph.point_share[point + 1] < share:
            point += 1
        before, after = graph.point_share[point], graph.point_share[point + 1]
        along = (share - before) / max(after - before, 1e-12)
        _, points[row, 0], points[row, 1] = between(graph, point, along)
    return points
