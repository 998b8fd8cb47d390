"""Lists the pieces of road around a point, the nearest first."""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

from app.roads.geo import Point, bearing_deg, distance_m
from app.roads.graph import CLOSED, MICRODEGREES, bar_of
from app.roads.network import Network
from app.roads.road_map import RoadFlag
from app.roads.spatial import FANOUT, METRES_PER_MICRODEGREE, between, box_gap, piece_gap

MAX_PIECES = 2_000


class NearRoad(NamedTuple):
    """The nearest point of one straight piece of a road."""

    road: int
    point: Point
    away_m: float
    bearings_deg: tuple[float, ...]  # of the directions in which the vehicle may drive it


def roads_near(network: Network, point: Point, within_m: float) -> Iterator[NearRoad]:
    """Yield those of the `MAX_PIECES` nearest pieces on which a trip may start."""
    graph, index = network.graph, network.index
    leaf_count = -(-len(index.piece_point) // FANOUT)
    at = point.lat * MICRODEGREES, point.lon * MICRODEGREES, math.cos(math.radians(point.lat))
    # Each entry has a squared distance, a box or a piece, and for a piece how far along it is.
    queue, left = [(0.0, len(index.bounds) - 1, -1.0)], MAX_PIECES
    while queue and left and math.sqrt(queue[0][0]) * METRES_PER_MICRODEGREE <= within_m:
        _, item, along = heapq.heappop(queue)
        if along >= 0:
            left -= 1
            if found := _near_road(network, point, item, along):
                yield found
            continue
        for child in range(*index.children[item].tolist()):
            if item < leaf_count:
                gap, along = piece_gap(graph, index.piece_point.item(child), *at)
                heapq.heappush(queue, (gap, child, along))
            else:
                heapq.heappush(queue, (box_gap(index, child, *at), child, -1.0))


def _near_road(network: Network, point: Point, piece: int, along: float) -> NearRoad | None:
    graph, index = network.graph, network.index
    road, first = index.piece_road.item(piece), index.piece_point.item(piece)
    (_, *start), (_, lat, lon), (_, *end) = (between(graph, first, at) for at in (0.0, along, 1.0))
    forward_deg = float(bearing_deg(*start, *end))
    ways = [back for back in (0, 1) if bar_of(graph, 2 * road + back) < CLOSED]
    if not ways or graph.flags.item(road) & RoadFlag.FERRY:
        return None
    bearings_deg = tuple((forward_deg + 180 * back) % 360 for back in ways)
    away_m = float(distance_m(lat, lon, *point))
    return NearRoad(road, Point(float(lat), float(lon)), away_m, bearings_deg)
