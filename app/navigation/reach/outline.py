"""Draws the outline of the roads that can be reached.

The ground is cut into cells, and each takes the side of the nearest road. Gaps between reached
roads are filled, but the area reaches only a little beyond the outermost of them.
"""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from contourpy import FillType, contour_generator
from scipy.ndimage import distance_transform_edt

from app.arrays import Bools, Floats
from app.roads.geo import METRES_PER_DEGREE

CELLS = 250  # along the longer side of what is reached
MIN_CELL_M = 20.0
_BESIDE_ROAD = 2.5  # in cells, as is the next
_WIDEST_GAP = 200
_BORDER = _WIDEST_GAP // 2 + 5


class Outline(NamedTuple):
    """Holds polygons as GeoJSON does: lists of rings of longitude and latitude, the outer first."""

    polygons: list[list[list[list[float]]]]
    cell_m: float


def outline(points: Floats, is_reached: Bools, spacing_m: float) -> Outline:
    """Outline the reached among some points, which lie at most `spacing_m` apart on each road."""
    if not is_reached.any():
        return Outline([], MIN_CELL_M)
    lat, lon = points[is_reached].mean(axis=0)[0], points[is_reached.argmax(), 1]
    metres = METRES_PER_DEGREE * np.array([max(math.cos(math.radians(lat)), 0.01), 1])
    ground_m = np.column_stack([(points[:, 1] - lon + 180) % 360 - 180, points[:, 0]]) * metres
    low_m, high_m = ground_m[is_reached].min(axis=0), ground_m[is_reached].max(axis=0)
    cell_m = max(float((high_m - low_m).max()) / CELLS, spacing_m / 2, MIN_CELL_M)
    corner_m = low_m - _BORDER * cell_m
    size = np.ceil((high_m - low_m) / cell_m).astype(int) + 2 * _BORDER + 1
    cell = np.rint((ground_m - corner_m) / cell_m).astype(int)
    on_grid = ((cell >= 0) & (cell < size)).all(axis=1)
    votes = np.zeros(size[::-1])
    # A tie counts as out of reach.
    np.add.at(votes, tuple(cell[on_grid].T[::-1]), np.where(is_reached[on_grid], 1, -1.000001))
    contours = contour_generator(z=_inside(votes).astype(float), fill_type=FillType.OuterOffset)
    filled: Any = contours.filled(0.5, 2)
    polygons = []
    for corners, first in zip(*filled, strict=True):
        degrees = ((corner_m + corners * cell_m) / metres + [lon, 0]).round(6)
        rings = (slice(*ends) for ends in pairwise(first.tolist()))
        polygons.append([degrees[ring][_is_bend(corners[ring])].tolist() for ring in rings])
    return Outline(polygons, cell_m)


def _inside(votes: Floats) -> Bools:
    """Mark the cells in reach, given by how many the reached points of each outnumber the rest."""
    if not (votes > 0).any():
        return votes > 0
    nearest = distance_transform_edt(votes == 0, return_distances=False, return_indices=True)
    grown = distance_transform_edt(votes <= 0) <= _WIDEST_GAP / 2
    closed = distance_transform_edt(grown) > _WIDEST_GAP / 2 - _BESIDE_ROAD
    return np.asarray(closed & (votes[tuple(nearest)] > 0))


def _is_bend(ring: Floats) -> Bools:
    """Mark both ends of a ring, and the corners at which it changes direction."""
    return np.concatenate([[True], np.diff(ring, 2, axis=0).any(axis=1), [True]])
