"""Steps on small OpenStreetMap drawings. Places are in units of 100 m, east and north."""

import numpy as np
import pytest

from app.importers.roads import read_roads
from app.navigation.lines import encode_pieces, thinned
from app.navigation.steps.wording import spoken_distance
from app.planning.forecast import Forecast
from app.planning.journey import Journey
from app.planning.planner import Planner
from app.roads.network import Network
from app.service.navigation.step_documents import step_documents
from app.stations.table import StationTable
from app.stations.timeline import Timelines
from app.vehicles.vehicle import Vehicle
from tests.support.maps import Road, at, decode_polyline, network
from tests.support.osm_block import tags
from tests.support.osm_files import document, way

CAR = Vehicle(battery_kwh=99, consumption_kwh_per_100km=20)


def drive(roads, origin, destination):
    planner = Planner(roads, StationTable([]))
    ends = [at(east / 10, north / 10) for east, north in (origin, destination)]
    journey = Journey(origin=ends[0], destination=ends[1], vehicle=CAR, soc_pct=100, depart_s=0)
    free, forecast = Timelines.empty(planner.table.pool_size), Forecast.rated(np.zeros(0))
    route = planner.plan(journey, free, forecast.at).route
    (steps,) = step_documents(route)
    (leg,) = route.legs
    assert sum(step["distance_m"] for step in steps) == pytest.approx(leg.distance_m, abs=0.1)
    assert sum(step["duration_s"] for step in steps) == pytest.approx(leg.drive_s, abs=0.1)
    lines = [decode_polyline(step["geometry"]) for step in steps]
    joined = np.vstack([lines[0][:1], *(line[1:] for line in lines[:-1])])
    assert np.array_equal(joined, decode_polyline(leg.geometry))
    return steps


@pytest.fixture
def draw(tmp_path):
    def build(*ways):
        """Each way is its tags, and then its places."""
        ids = {}
        drawn = [
            way(n, [ids.setdefault(p, len(ids) + 1) for p in places], **tags(text))
            for n, (text, *places) in enumerate(ways, 1)
        ]
        points = ((n, at(east / 10, north / 10)) for (east, north), n in ids.items())
        nodes = [f'<node id="{n}" lat="{p.lat:.7f}" lon="{p.lon:.7f}"/>' for n, p in points]
        (tmp_path / "map.osm").write_bytes(document(*nodes, *drawn))
        return Network.build(read_roads(tmp_path / "map.osm").road_map, name="drawn")

    return build


def said(steps):
    return [step["instruction"] for step in steps[1:-1]]


def street(name, kind="residential"):
    return f"highway={kind}, name={name}"


def test_a_road_that_bends_and_changes_its_way_past_side_streets_makes_no_step(draw):
    roads = draw(
        (street("Main"), (0, 0), (3, 0)),
        (street("Main"), (3, 0), (6, 0), (6, 4)),
        (street("Side"), (3, 0), (3, -3)),
    )
    depart, arrive = drive(roads, (1, 0), (6, 3))
    assert depart["instruction"] == "Head east on Main"
    assert arrive["instruction"] == "Arrive at your destination"


def test_turns_name_their_street_and_banners_tell_of_the_next(draw):
    roads = draw(
        (street("Main"), (-20, 0), (3, 0), (6, 0)),
        (street("Side"), (3, 0), (3, 3)),
        (street("Top") + ", ref=B1", (0, 3), (3, 3), (6, 3)),
        (street("Far") + ", ref=B1", (6, 3), (9, 3)),
    )
    steps = drive(roads, (-19, 0), (8, 3))
    assert said(steps) == [
        "Turn left onto Side",
        "At the end of the road, turn right onto Top (B1)",
        "Continue onto Far (B1)",
    ]
    assert steps[0]["banner"] == {"text": "Side", "type": "turn", "modifier": "left"}
    assert (steps[1]["bearing_before_deg"], steps[1]["bearing_after_deg"]) == (90, 0)
    assert [(each["remaining_m"] // 100, each["text"]) for each in steps[0]["voice"]] == [
        (22, "Head east on Main for 2.2 kilometres"),
        (2, "In 200 metres, turn left onto Side"),
        (0, "Turn left onto Side"),
    ]


@pytest.mark.parametrize(("side", "exit_number"), [("right", 3), ("left", 1)])
def test_a_roundabouts_exits_are_counted_in_the_direction_of_traffic(draw, side, exit_number):
    """From the south, west is the last of three exits anticlockwise. A driveway is no exit."""
    ring = [(0, -0.3), (0.2, -0.2), (0.3, 0), (0, 0.3), (-0.3, 0), (0, -0.3)]
    ring = ring if side == "right" else ring[::-1]
    keeps = f", driving_side={side}"
    arms = {"S": (0, -1), "E": (1, 0), "N": (0, 1), "W": (-1, 0)}
    roads = draw(
        ("highway=primary, junction=roundabout" + keeps, *ring),
        ("highway=service", (0.2, -0.2), (1, -1)),
        *((street(n) + keeps, (0.3 * x, 0.3 * y), (5 * x, 5 * y)) for n, (x, y) in arms.items()),
    )
    _, enter, leave, _ = drive(roads, (0, -4), (-4, 0))
    assert (enter["type"], enter["exit"], enter["name"]) == ("roundabout", exit_number, "W")
    assert (leave["type"], leave["driving_side"]) == ("exit roundabout", side)


def test_ramps_merges_and_forks_give_their_signs(draw):
    ramp = "highway=motorway_link, oneway=yes"
    roads = draw(
        (street("Low", "primary"), (0, -3), (2, -3), (2, -9), (30, -9)),
        (ramp + ", destination:ref=A1, destination=Porto;Braga", (2, -3), (4, -1), (8, 0)),
        ("highway=motorway, ref=A1", (0, 0), (8, 0), (20, 0), (40, 0)),
        (ramp + ", junction:ref=7, destination=Maia", (20, 0), (24, -1)),
        (ramp + ", destination=Airport", (24, -1), (28, -1)),
        (ramp, (24, -1), (28, -3), (30, -9)),
    )
    assert said(drive(roads, (1, -3), (27, -1))) == [
        "Take the ramp on the left towards A1: Porto, Braga",
        "Merge left onto A1",
        "Take exit 7 on the right towards Maia",
        "Keep left at the fork towards Airport",
    ]


def test_turning_back_across_a_dual_carriageway_is_one_step(draw):
    dual = street("Dual", "primary") + ", oneway=yes"
    roads = draw(
        (dual, (0, 0), (5, 0), (9, 0)),
        (dual, (9, 0.15), (5, 0.15), (0, 0.15)),
        (street("Cross"), (5, -3), (5, 0), (5, 0.15), (5, 3)),
    )
    assert said(drive(roads, (1, 0), (1, 0.15))) == ["Make a U-turn onto Dual"]
    assert said(drive(roads, (1, 0), (5, 2))) == ["Turn left onto Cross"]


def test_a_ferry_is_boarded_and_left(draw):
    roads = draw(
        (street("Quay"), (0, 0), (3, 0)),
        ("route=ferry, motorcar=yes, name=Sound", (3, 0), (30, 0)),
        (street("Pier"), (30, 0), (33, 0)),
    )
    steps = drive(roads, (1, 0), (32, 0))
    assert said(steps) == ["Take the ferry: Sound", "Leave the ferry onto Pier"]
    assert [step["mode"] for step in steps] == ["driving", "ferry", "driving", "driving"]


def test_a_map_with_no_names_has_steps():
    junctions = {"a": (0, 0), "b": (1, 0), "c": (2, 0), "d": (1, -1)}
    roads = network(junctions, [Road("a", "b"), Road("b", "c"), Road("b", "d")])
    assert said(drive(roads, (0, 0), (10, -10))) == ["Turn right"]
    assert said(drive(roads, (0, 0), (20, 0))) == []
    assert [step["type"] for step in drive(roads, (5, 0), (5, 0))] == ["depart", "arrive"]


def test_a_line_is_cut_into_polylines_and_thinned():
    lat, lon = np.array([1, 1.5, 2, 2.0]), np.array([-3, -3, -3, 4.0])
    pieces = [
        decode_polyline(text).tolist() for text in encode_pieces(lat, lon, np.array([0, 1, 3, 3]))
    ]
    assert pieces == [[[1, -3], [1.5, -3]], [[1.5, -3], [2, -3], [2, 4]], [[2, 4], [2, 4]]]
    assert thinned(lat, lon).tolist() == [True, False, True, True]


def test_distances_are_spoken_round():
    assert [spoken_distance(m, "metric") for m in (10, 990, 12_400)] == [
        *("50 metres", "1 kilometre", "12 kilometres")
    ]
    assert [spoken_distance(m, "imperial") for m in (150, 800)] == ["500 feet", "0.5 miles"]
