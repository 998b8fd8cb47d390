from dataclasses import replace

import numpy as np
import pytest

from app.navigation.reach.area import find_range
from app.planning.journey import Journey
from app.planning.planner import Planner
from app.planning.road_forecast import RoadForecast
from app.roads.uncertainty import EXACT_FIT
from app.roads.wind import Wind
from app.stations.table import StationTable
from app.vehicles.vehicle import Physics, Vehicle
from tests.support.maps import Road, at, line, network
from tests.support.ranges import covers, verdicts

CAR = Vehicle(battery_kwh=40, physics=Physics(mass_kg=2_000, drag_area_m2=0.6))
FLAT_RATE = Vehicle(battery_kwh=20, consumption_kwh_per_100km=20)  # a percent to the kilometre


def journey(origin, vehicle=CAR, **more):
    return Journey(origin=origin, destination=origin, vehicle=vehicle, depart_s=0, **more)


def reached(roads, asked, east_km, round_trip=False):
    planner, known = Planner(roads, StationTable([])), RoadForecast(roads.as_mapped)
    found = find_range(planner, asked, known, round_trip=round_trip)
    return covers(found.polygons, [at(km) for km in east_km]).tolist()


def test_the_range_ends_part_way_along_a_road():
    """From 50% to the reserve of 10% is 40 km, or 20 km there and back."""
    roads, asked = line(0, 200), journey(at(100), FLAT_RATE, soc_pct=50)
    assert reached(roads, asked, [59, 61, 139, 141]) == [False, True, True, False]
    assert reached(roads, asked, [79, 81, 119, 121], True) == [False, True, True, False]
    assert reached(roads, replace(asked, arrival_pct=30), [119, 121]) == [True, False]
    assert reached(roads, replace(asked, soc_pct=5), [100, 101]) == [False, False]


def test_the_valley_behind_a_summit_is_out_of_reach():
    """The climb takes over 10 kWh of the 8 to spare, though the descent gives most of it back."""
    roads = line(0, 5, 10, heights=[0, 1_800, 0], kph=50)
    assert reached(roads, journey(at(0), soc_pct=30), [2, 9.5]) == [True, False]
    assert reached(roads, journey(at(0), soc_pct=45), [2, 9.5]) == [True, True]


@pytest.mark.parametrize("round_trip", [False, True])
def test_plans_agree_with_the_outline_among_hills_in_cold_wind_and_doubt(round_trip):
    rng = np.random.default_rng(3)
    cells = [(east, north) for east in range(15) for north in range(15)]
    junctions = {cell: (15 * cell[0], 15 * cell[1], rng.uniform(0, 700)) for cell in cells}
    pairs = [((x, y), b) for x, y in cells for b in ((x + 1, y), (x, y + 1)) if b in junctions]
    roads = network(junctions, [Road(*pair, kph=rng.choice([50, 80, 120])) for pair in pairs])
    known = RoadForecast(roads.as_mapped, EXACT_FIT._replace(trip_sd=0.08))
    weather = {"temperature_c": -10, "wind": Wind(8, 270), "confidence": 0.99}
    asked = journey(at(105, 100), soc_pct=100 if round_trip else 75, **weather)
    inside, outside = verdicts(roads, asked, known, rng, 300, round_trip=round_trip)
    assert min(len(inside), len(outside)) > 20
    assert all(inside) and not any(outside)
