"""Measures and thins the lines that routes draw on a map."""

import math

import numpy as np

from app.arrays import Bools, Floats
from app.kernels import kernel
from app.roads.geo import Point, bearing_deg
from app.roads.graph import Graph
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
