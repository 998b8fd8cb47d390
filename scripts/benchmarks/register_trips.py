"""Chooses the station registers to benchmark, and the trips to request on each."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from workshop import Installed, Workshop, trip_body

from app.arrays import Floats
from app.planning.planner import Planner
from app.roads.geo import Point
from app.roads.graph import MICRODEGREES

VEHICLES = ("car-60kwh", "nissan-leaf", "ford-e-transit", "medium-truck")
LARGE = "80,000"  # the name of the generated register
_STRAIGHT_KM = 290, 1_080  # roads are about a fifth longer: 350 to 1,300 km
_NEW_YORK, _BOSTON, _MIAMI = (40.7128, -74.006), (42.3601, -71.0589), (25.7617, -80.1918)
_LOS_ANGELES, _SEATTLE = (34.0522, -118.2437), (47.6062, -122.3321)
_COASTS = [(_NEW_YORK, _LOS_ANGELES), (_SEATTLE, _MIAMI), (_LOS_ANGELES, _BOSTON)]
_LILLE_TO_MARSEILLE = Point(50.629, 3.057), Point(43.296, 5.37)

Body = dict[str, object]


class Register(NamedTuple):
    """A national list of stations, imported together with its country's roads."""

    name: str
    installed: Installed
    is_american: bool


def registers(workshop: Workshop) -> list[Register]:
    """Import and return the French, the US and the generated register, the largest last."""
    return [
        Register("France", workshop.register("france", "france-irve.csv.gz"), False),
        Register("USA", workshop.register("usa", "us-afdc-2019.csv"), True),
        large_register(workshop),
    ]


def large_register(workshop: Workshop) -> Register:
    """Import and return the generated register alone."""
    return Register(LARGE, workshop.register("usa", "us-80k-generated.csv.gz"), True)


def trips(
    workshop: Workshop, planner: Planner, american: bool, count: int
) -> dict[str, list[Body]]:
    """Return request bodies by kind of trip, with `count` random long ones.

    They all name the default vehicle, which the caller may replace.
    """
    places = _populated_places(planner, workshop.seed)
    pairs = workshop.pairs(places, count, *_STRAIGHT_KM)
    few = pairs[: max(count // 4, 1)]
    kinds = {
        "long": [trip_body(pair) for pair in pairs],
        "energy": [trip_body(pair, objective="energy") for pair in few],
        "five vias": [trip_body(pair, via=_vias(places, *pair)) for pair in few],
        "impossible": [trip_body(pair, arrival_pct=100) for pair in few]
        + [trip_body(pair, reserve_pct=78, max_charge_pct=80) for pair in few],
    }
    if not american:
        return kinds | {"long": [trip_body(_LILLE_TO_MARSEILLE), *kinds["long"]]}
    return kinds | {"coasts": [trip_body((Point(*a), Point(*b))) for a, b in _COASTS]}


def _populated_places(planner: Planner, seed: int) -> Floats:
    """Pick junctions some 10 km from a station, so trips start near people but not at a charger."""
    graph, random = planner.network.graph, np.random.default_rng(seed)
    joined = graph.first_point[:-1][graph.component == np.bincount(graph.component).argmax()]
    junctions = np.column_stack([graph.point_lat[joined], graph.point_lon[joined]]) / MICRODEGREES
    near = random.choice(planner.table.points, 3_000) + random.normal(0, 0.08, (3_000, 2))
    return junctions[KDTree(junctions).query(near)[1]]


def _vias(places: Floats, origin: Point, destination: Point) -> list[Body]:
    """Return five via points of ten minutes each, on a zigzag about the straight line."""
    along = np.linspace(origin, destination, 7)[1:-1] + np.outer([1, -1, 1, -1, 1], [0.3, 0.3])
    found = places[KDTree(places).query(along)[1]].tolist()
    return [{"lat": lat, "lon": lon, "dwell_s": 600} for lat, lon in found]
