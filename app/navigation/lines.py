"""Measures and thins the lines that routes draw on a map."""

import math

import numpy as np

from app.arrays import Bools, Floats, Longs
from app.kernels import kernel
from app.roads.geo import Point, bearing_deg
from app.roads.graph import Graph
from app.roads.polyline import encode_polyline
from app.roads.spatial import between

# A thinned line is drawn within about a pixel of the true one on a screen that shows all of it.
_SCREEN_PIXELS = 1_000


def point_on_link(graph: Graph, link: int) -> tuple[Point, float]:
    """Return a point near the middle of a link, and the direction of travel there."""
    first, end = graph.first_point[link >> 1 : (link >> 1) + 2].tolist()
    piece = first + int(graph.point_share[first:end].searchsorted(0.5)) - 1
    (_, *here), (_, lat, lon), (_, *there) = (between(graph, piece, at) for at in (0.0, 0.5, 1.0))
    heading_deg = (bearing_deg(*here, *there) + 180 * (link & 1)) % 360
    return Point(round(float(lat), 6), round(float(lon), 6)), round(float(heading_deg), 1)


def encode_pieces(lat: Floats, lon: Floats, cuts: Longs) -> list[str]:
    """Encode a line as a polyline from each cut to the next. A piece has at least two points."""
    joined_lat, joined_lon, ends = _each_from_zero(lat, lon, cuts)
    text = encode_polyline(joined_lat, joined_lon)
    # Two numbers make a point, and the last letter of a number comes before "_".
    point_ends = (np.frombuffer(text.encode(), np.uint8) < ord("_")).nonzero()[0][1::2] + 1
    return [text[first:last] for first, last in point_ends[ends].tolist()]


@kernel
def _each_from_zero(lat: Floats, lon: Floats, cuts: Longs) -> tuple[Floats, Floats, Longs]:
    """Put the point 0, 0 before each piece of a line, and say where that and the piece's end are.

    A polyline holds differences, so what follows such a point is a polyline of its own.
    """
    room, size = len(lat) + 3 * len(cuts), 0
    new_lat, new_lon, ends = np.zeros(room), np.zeros(room), np.empty((len(cuts) - 1, 2), np.int64)
    for piece in range(len(cuts) - 1):
        ends[piece, 0], first, last = size, cuts[piece], cuts[piece + 1]
        for point in range(first, max(last, first + 1) + 1):
            size += 1
            new_lat[size], new_lon[size] = lat[min(point, last)], lon[min(point, last)]
        ends[piece, 1], size = size, size + 1
    return new_lat[:size], new_lon[:size], ends


def thinned(lat: Floats, lon: Floats) -> Bools:
    """Mark the points that an overview of a line needs, by Douglas and Peucker's method."""
    east = lon * math.cos(math.radians(lat[0]))
    return _kept(east, lat.copy(), float(max(np.ptp(east), np.ptp(lat))) / _SCREEN_PIXELS)


@kernel
def _kept(x: Floats, y: Floats, tolerance: float) -> Bools:
    kept = np.zeros(len(x), np.bool_)
    kept[0] = kept[-1] = True
    first = 0
    while first < len(x) - 1:
        last = first + 1
        while not kept[last]:
            last += 1
        across, up = x[last] - x[first], y[last] - y[first]
        worst, farthest = tolerance**2, first
        for point in range(first + 1, last):
            east, north = x[point] - x[first], y[point] - y[first]
            along = (east * across + north * up) / max(across**2 + up**2, 1e-18)
            along = min(max(along, 0.0), 1.0)
            gap = (east - along * across) ** 2 + (north - along * up) ** 2
            if gap > worst:
                worst, farthest = gap, point
        kept[farthest] = True
        if farthest == first:
            first = last
    return kept
