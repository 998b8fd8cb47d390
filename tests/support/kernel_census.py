"""Run in a fresh process: prints the kernels that gain a signature after each kind of warm-up."""

import gc
import json
import sys
from pathlib import Path

from fastapi.testclient import TestClient
from numba.core.dispatcher import Dispatcher

from app.api.application import create_app
from app.api.routes import examples
from app.importers.roads import read_roads
from app.roads.network import Network
from app.service.ops.warm_up import compile_everything
from app.settings import Settings
from tests.support import valley_world
from tests.support.line_world import write_roads
from tests.support.waiting import eventually

STOP = {"station_id": "cordes-junction", "wait_s": 300, "charge_s": 2_400, "energy_kwh": 25}


def signatures():
    kernels = (found for found in gc.get_objects() if issubclass(type(found), Dispatcher))
    named = ((f"{k.py_func.__module__}.{k.py_func.__name__}", k) for k in kernels)
    return {(name, s) for name, k in named if name.startswith("app.") for s in k.signatures}


def post(client, path, body):
    return client.post(f"/v1/{path}", json=body).raise_for_status().json()


def plan_and_report_stops(client):
    for asked in ({}, {"objective": "energy"}, {"policy": "cucb"}, {"policy": "bayes_ucb"}):
        trip = post(client, "trips", examples.TRIPS["built_in"]["value"] | asked)
        assert post(client, f"trips/{trip['id']}/report", {"stops": [STOP]})["accepted"]
    for example in examples.ROUTES.values():
        post(client, "routes", example["value"])
    post(client, "range", examples.RANGES["car"]["value"])
    for service in ("route", "table"):
        client.get(f"/osrm/{service}/v1/car/-112.074,33.448;-111.651,35.198").raise_for_status()
    client.get("/v1/stations/cordes-junction/estimate").raise_for_status()


def import_and_report_drives(client, folder):
    trip = post(client, "trips", examples.TRIPS["built_in"]["value"])
    arrival = {"arrival_soc_pct": trip["route"]["arrival_soc_pct"]}
    assert post(client, f"trips/{trip['id']}/report", arrival)["accepted"]
    voltway = client.app.state.voltway
    Network.build(read_roads(write_roads(folder / "roads")).road_map, name="line")
    voltway.networks.save(valley_world.build_network())
    eventually(lambda: not client.get("/readyz").json().get("demo", True))
    for part in ("links", "trace"):
        report = {"id": part, "vehicle": valley_world.CAR, part: getattr(valley_world, part)(1.3)}
        assert post(client, "observations", report)["accepted"]
    snapshot = voltway.snapshots.current
    eventually(lambda: voltway.reweighting.planner(snapshot) is not snapshot.planner)
    for objective in ("time", "energy"):
        post(client, "routes", valley_world.QUOTE | {"objective": objective})


def gained_by(work):
    before = signatures()
    work()
    return sorted(name for name, _ in signatures() - before)


if __name__ == "__main__":
    with TestClient(create_app(Settings())) as served:
        gained = {"serving": gained_by(lambda: plan_and_report_stops(served))}
        gained["compiling"] = gained_by(compile_everything)
        gained["the rest"] = gained_by(lambda: import_and_report_drives(served, Path(sys.argv[1])))
    print(json.dumps(gained))
