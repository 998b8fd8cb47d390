"""Replicas that share PostgreSQL and Redis but no folder, as on separate machines."""

import shutil
import time
from http.client import HTTPConnection

import pytest
from fastapi.testclient import TestClient

from app.api.application import create_app
from app.storage.networks import NetworkStore
from tests.faults.line_server import learned, observe
from tests.support.command import Command
from tests.support.driving import Car, driving, point
from tests.support.line_world import TRIP, build_network, station
from tests.support.waiting import eventually

UVICORN_KEEP_ALIVE_S = 5


def test_replicas_get_the_map_by_import_or_by_copy_and_serve_the_same_trips(settings, tmp_path):
    own, copied = (settings.model_copy(update={"data_dir": tmp_path / n}) for n in ("own", "copy"))
    for number, machine in enumerate((settings, own)):
        NetworkStore(machine.data_dir).save(build_network(tmp_path / f"roads-{number}"))
    with Command(own).serving() as (_, second), TestClient(create_app(settings)) as first:
        balancer = HTTPConnection(second.base_url.host, second.base_url.port)
        balancer.request("HEAD", "/readyz")
        assert balancer.getresponse().read() == b""
        idle_since = time.monotonic()
        first.put("/v1/stations/mid", json=station()).raise_for_status()
        with TestClient(create_app(copied)) as third:
            assert third.get("/readyz").json()["demo"]
            source, target = (machine.data_dir / "networks" for machine in (settings, copied))
            shutil.copytree(
                source, target, dirs_exist_ok=True, ignore=lambda *_: ["current", "lock"]
            )
            shutil.copy(source / "current", target / "next")
            (target / "next").replace(target / "current")
            replicas = first, second, third
            eventually(lambda: all(r.get("/readyz").json()["stations"] == 1 for r in replicas))

            car = Car(first)
            points = [point(0, 0, 60), *driving(0, 0, 30, 60)]
            for turn, car.client in enumerate(replicas):
                car.send(*points[10 * turn : 10 * turn + 10])
                assert car.progress["late_s"] == pytest.approx(0, abs=2)
                assert car.progress["at"] == points[10 * turn + 9]["at"]
            others = [
                r.post("/v1/trips", json=TRIP | {"vehicle_id": f"van-{n}"})
                for n, r in enumerate(replicas)
            ]
            waits_s = [
                trip.raise_for_status().json()["route"]["stops"][0]["ledger_wait_s"]
                for trip in others
            ]
            assert 0 < waits_s[0] < waits_s[1] < waits_s[2]  # they queue for one charge point
            observe(third).raise_for_status()
            eventually(lambda: all(learned(replica) == 1 for replica in replicas))

        time.sleep(max(idle_since + UVICORN_KEEP_ALIVE_S + 1 - time.monotonic(), 0))
        balancer.request("GET", "/healthz")  # fails if the server has closed the connection
        assert balancer.getresponse().status == 200 and own.keep_alive_s > 60
        balancer.close()
