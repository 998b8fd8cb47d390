"""Asks OSRM for routes or tables. `peers.py` runs it in the peers' environment.

It reads JSON lists of [lat, lon] from standard input, and prints an answer for each list as JSON.
"""

import json
import sys
import time

import osrm


def route(engine, coordinates, *, steps=False):
    """Return the route's metres and seconds, the time taken to find it and its shape, or None."""
    began = time.perf_counter()
    asked = osrm.RouteParameters(
        coordinates=coordinates, overview="full", geometries="polyline6", steps=steps
    )
    try:
        found = engine.Route(asked)["routes"][0]
    except RuntimeError as error:
        if "NoRoute" in str(error) or "NoSegment" in str(error):
            return None
        raise
    taken_s = time.perf_counter() - began
    listed = [plain(step) for step in found["legs"][0]["steps"]]
    return found["distance"], found["duration"], taken_s, found["geometry"], listed


def route_with_steps(engine, coordinates):
    return route(engine, coordinates, steps=True)


def table(engine, coordinates):
    """Return the time taken to find the durations and distances between all the points."""
    began = time.perf_counter()
    engine.Table(
        osrm.TableParameters(coordinates=coordinates, annotations=["duration", "distance"])
    )
    return time.perf_counter() - began


def plain(step):
    manoeuvre = step["maneuver"]
    kept = {key: manoeuvre[key] for key in ("type", "modifier", "exit") if key in manoeuvre}
    return {"name": step["name"], "maneuver": kept | {"location": list(manoeuvre["location"])}}


if __name__ == "__main__":
    engine = osrm.OSRM(storage_config=sys.argv[1], algorithm="CH", use_shared_memory=False)
    service = {"route": route, "steps": route_with_steps, "table": table}[sys.argv[2]]
    asked = ([(lon, lat) for lat, lon in points] for points in json.load(sys.stdin))
    json.dump([service(engine, coordinates) for coordinates in asked], sys.stdout)
