"""Checks a range's outline against the planner itself, at random points of the roads."""

from dataclasses import replace

import numpy as np
from matplotlib.path import Path

from app.errors import NoRouteError, OutOfRangeError
from app.navigation.reach.area import find_range
from app.navigation.reach.search import Samples, locate
from app.planning.forecast import Forecast
from app.planning.journey import Via
from app.planning.planner import Planner
from app.roads.geo import METRES_PER_DEGREE, Point
from app.roads.road_map import RoadFlag
from app.stations.table import StationTable
from app.stations.timeline import Timelines

WELL_CELLS = 3  # a point is well inside or outside if all the ground this near it is


def covers(polygons, points):
    """Whether each row of latitude and longitude lies in one of some GeoJSON polygons."""
    rings = [Path(ring).contains_points(np.array(points)[:, ::-1]) for p in polygons for ring in p]
    return np.sum([np.zeros(len(points)), *rings], axis=0) % 2 == 1


def verdicts(network, journey, roads, rng, count, *, round_trip):
    """For the points well inside, and then those well outside: whether a plan has no stop."""
    planner = Planner(network, StationTable([])).on_terms(journey.road_terms)
    polygons, cell_m = find_range(planner, journey, roads, round_trip=round_trip)
    graph = network.graph
    on_land = np.flatnonzero(graph.flags & RoadFlag.FERRY == 0).astype(np.int32)
    points = locate(graph, Samples(rng.choice(on_land, count), rng.random(count)))
    degrees = WELL_CELLS * cell_m / METRES_PER_DEGREE
    squeeze, turns = np.cos(np.radians(journey.origin.lat)), np.arange(8) * np.pi / 4
    around = [(0, 0), *(degrees * np.column_stack([np.sin(turns), np.cos(turns) / squeeze]))]
    inside = np.array([covers(polygons, points + shift) for shift in around])
    free, forecast = Timelines.empty(planner.table.pool_size), Forecast.rated(np.zeros(0))

    def has_plan(point):
        asked = {"via": (Via(point),)} if round_trip else {"destination": point}
        try:
            return not planner.plan(replace(journey, **asked), free, forecast.at, roads).route.stops
        except (NoRouteError, OutOfRangeError):
            return False

    return [
        [has_plan(Point(*point)) for point in points[chosen].tolist()]
        for chosen in (inside.all(axis=0), ~inside.any(axis=0))
    ]
