"""Moves the examples in /docs from the demo onto whichever map is loaded.

The demo's places are shrunk around the middle of the map, and each is put on the nearest road of
its largest connected part. The trips are then short enough to need no station.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from fastapi import FastAPI

from app.arrays import Floats
from app.roads.graph import MICRODEGREES, Graph
from app.roads.road_map import RoadFlag

# The examples start in Phoenix, and reach less than two degrees from it.
_DEMO_CENTRE, _DEMO_REACH_DEG = np.array([33.448, -112.074]), 2.0
_MAX_REACH_DEG = 0.08
_TOWN_DEG = 0.1
_MAX_ROADS = 100_000

Move = Callable[[float, float], dict[str, float]]


def fit_examples_to_map(app: FastAPI) -> None:
    """Make `app` describe itself with examples that lie on the map which it is serving."""
    describe = app.openapi
    by_version: dict[str | None, dict[str, Any]] = {}

    def openapi() -> dict[str, Any]:
        voltway = getattr(app.state, "voltway", None)
        snapshot = voltway and voltway.snapshots.current
        if not snapshot or snapshot.planner.network.demo:
            return describe()
        if snapshot.network_version not in by_version:
            by_version.clear()
            move = _onto(snapshot.planner.network.graph)
            by_version[snapshot.network_version] = _moved(describe(), move)
        return by_version[snapshot.network_version]

    app.openapi = openapi  # type: ignore[method-assign]


def _onto(graph: Graph) -> Move:
    is_in_largest = graph.component == graph.component.max()
    usable = np.flatnonzero(is_in_largest & (graph.flags & RoadFlag.FERRY == 0))
    roads = usable if len(usable) else np.arange(len(graph.component))
    first = graph.first_point[roads[:: len(roads) // _MAX_ROADS + 1]]
    ends = [
        np.column_stack([graph.point_lat[at], graph.point_lon[at]]) for at in (first, first + 1)
    ]
    points = (ends[0] / 2 + ends[1] / 2) / MICRODEGREES

    centre = _nearest(points, np.median(points, axis=0))
    # Where roads are few, the nearest to another town could be the start itself.
    elsewhere = points[(points != centre).any(axis=1)]
    scale = min(np.ptp(points, axis=0).max() / 2, _MAX_REACH_DEG) / _DEMO_REACH_DEG

    def move(lat: float, lon: float) -> dict[str, float]:
        offset = np.array([lat, lon]) - _DEMO_CENTRE
        is_away = np.abs(offset).max() > _TOWN_DEG and len(elsewhere)
        found = _nearest(elsewhere if is_away else points, centre + offset * scale)
        return dict(zip(("lat", "lon"), found.round(6).tolist(), strict=True))

    return move


def _nearest(points: Floats, point: Floats) -> Floats:
    squeeze = [1, math.cos(math.radians(point[0]))]
    return np.array(points[np.square((points - point) * squeeze).sum(axis=1).argmin()])


def _moved(part: Any, move: Move) -> Any:
    """Copy a part of the OpenAPI document, with each position in it moved."""
    if isinstance(part, list):
        return [_moved(each, move) for each in part]
    if not isinstance(part, dict):
        return part
    copy = {name: _moved(each, move) for name, each in part.items()}
    if isinstance(part.get("lat"), float) and isinstance(part.get("lon"), float):
        copy |= move(part["lat"], part["lon"])
    return copy
