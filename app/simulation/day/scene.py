"""Describes where a simulated day is driven, and builds the corridor that is the default."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from app.connectors import Connector
from app.roads.geo import METRES_PER_DEGREE, Point
from app.roads.network import Network
from app.roads.road_map import RoadMap
from app.stations.station import Charger, Station
from app.vehicles.builtin import BUILTIN_VEHICLES
from app.vehicles.vehicle import Vehicle

_STRETCH_M, _SPEED_M_S = 100_000.0, 100 / 3.6
_TWINS_APART_M = 5_000
_POINTS, _KW = (3, 4, 4, 3), 150
# It charges as the built-in car of 60 kWh does, and uses the same on every stretch.
_CAR = Vehicle(
    battery_kwh=60,
    connectors=(Connector.CCS2,),
    consumption_kwh_per_100km=20,
    charge_curve=BUILTIN_VEHICLES["car-60kwh"].charge_curve,
)


class Scene(NamedTuple):
    """The roads and stations of a day, the two places driven between, and what is asked for."""

    network: Network
    stations: Sequence[Station]
    ends: tuple[Point, Point]
    options: Mapping[str, Any]  # fields of a trip's request


def corridor() -> Scene:
    """Return 500 km of road at 100 km/h, with 3, 4, 4 and 3 points of 150 kW 100 km apart."""
    count = len(_POINTS) + 1
    lat = 10 + np.arange(count + 1) * _STRETCH_M / METRES_PER_DEGREE
    roads = RoadMap(
        start=np.arange(count, dtype=np.int32),
        end=np.arange(1, count + 1, dtype=np.int32),
        length_m=np.full(count, _STRETCH_M),
        speed_m_s=np.full((count, 2), _SPEED_M_S),
        link_key=np.arange(1, 2 * count + 1, dtype=np.uint64).reshape(count, 2),
        capacity_per_h=np.full((count, 2), 3_600.0),
        road_class=np.zeros(count, np.uint8),
        flags=np.zeros(count, np.uint8),
        first_point=2 * np.arange(count + 1),
        point_lat=np.repeat(lat, 2)[1:-1],
        point_lon=np.zeros(2 * count),
        point_height_m=np.zeros(2 * count),
    )
    stations = [
        Station(
            id=f"km-{100 * number}",
            lat=lat.item(number),
            lon=0,
            reservable=True,
            chargers=(Charger(connectors=(Connector.CCS2,), kw=_KW, count=points),),
        )
        for number, points in enumerate(_POINTS, 1)
    ]
    ends = Point(lat.item(0), 0.0), Point(lat.item(-1), 0.0)
    options = {"vehicle": _CAR, "stop_penalty_s": 0}
    return Scene(Network.build(roads, name="corridor"), stations, ends, options)


def public_corridor() -> Scene:
    """Return the corridor with public sites, each of which has a twin 5 km away."""
    scene = corridor()
    stations = [
        station.model_copy(
            update={
                "id": f"{station.id}{side}",
                "lat": station.lat + offset_m / METRES_PER_DEGREE,
                "reservable": False,
            }
        )
        for station in scene.stations
        for side, offset_m in (("a", -_TWINS_APART_M / 2), ("b", _TWINS_APART_M / 2))
    ]
    return scene._replace(stations=stations)
