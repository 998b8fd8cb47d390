"""Checkpoints, a learner that lags, and hours across a change of the clocks."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import text

from app.api.application import create_app
from app.roads.network import Network
from app.service.state import learner, posteriors, road_posterior
from app.storage import statistics_store
from app.storage.networks import NetworkStore
from tests.support.maps import Road, road_map
from tests.support.valley_world import LINK_S, QUOTE, VALLEY, build_network, links, observe
from tests.support.waiting import eventually


@pytest.fixture
def client(settings, monkeypatch):
    monkeypatch.setattr(learner, "_MIN_CHECKPOINT_GAP", 5)
    monkeypatch.setattr(statistics_store, "_SUBJECTS_AT_ONCE", 4)
    monkeypatch.setattr(statistics_store, "_SUBJECTS_IN_MEMORY", 4)
    NetworkStore(settings.data_dir).save(build_network())
    with TestClient(create_app(settings)) as client:
        yield client


def estimate(client):
    return client.get(f"/v1/links/{VALLEY[4]}/estimate").json()


def checkpointed(client, settings):
    """Five reports are in the checkpoint, and two come after it."""
    for number in range(5):
        observe(client, number, links=links(1.2))
    eventually(lambda: list(settings.data_dir.glob("learned/*.zip")))
    for number in range(5, 7):
        observe(client, number, links=links(1.3))
    return next(settings.data_dir.glob("learned/*.zip"))


def change_log(client, statement):
    voltway = client.app.state.voltway
    with voltway.engine.begin() as connection:
        connection.execute(text(statement))
    voltway.redis.flushall()


def test_redis_is_refilled_from_the_checkpoint_and_the_reports_after_it(client, settings):
    """The early reports are emptied, so they cannot have been replayed."""
    checkpointed(client, settings)
    before = estimate(client)
    change_log(client, "UPDATE reports SET observations = '[]' WHERE position <= 5")
    with TestClient(create_app(settings)) as restarted:
        eventually(lambda: estimate(restarted) == before)
    assert before["observations"] == 7


@pytest.mark.parametrize("fault", ["damaged", "of another log"])
def test_a_checkpoint_that_cannot_be_trusted_is_passed_over(client, settings, fault):
    path = checkpointed(client, settings)
    if fault == "damaged":
        path.write_bytes(path.read_bytes()[:60] + bytes(30) + path.read_bytes()[90:])
    token = ", token = gen_random_uuid()" * (fault != "damaged")
    change_log(client, f"UPDATE reports SET observations = '[]'{token} WHERE position <= 5")
    with TestClient(create_app(settings)) as restarted:
        eventually(lambda: estimate(restarted)["observations"] == 2)


def test_an_update_that_is_read_in_parts_reaches_every_link(client, monkeypatch):
    """No refit is allowed to make up for a part that was missed."""
    observe(client, "a", links=links(1.0))
    monkeypatch.setattr(road_posterior, "_CHEAP_ROWS", 0)
    monkeypatch.setattr(road_posterior.LiveRoadPosterior, "refit_if_due", lambda _: None)

    def factors():
        found = (client.get(f"/v1/links/{link}/estimate").json() for link in VALLEY)
        return [each["energy_factor"]["mean"] for each in found]

    before = factors()
    observe(client, "b", links=links(1.2))
    assert all(now > then for now, then in zip(factors(), before, strict=True))


def test_strict_readiness_fails_while_learning_lags(client, monkeypatch):
    monkeypatch.setattr(posteriors, "_MAX_LAG_S", 0.3)
    with monkeypatch.context() as stalled:
        stalled.setattr(learner, "_BATCHES_PER_CALL", 0)
        observe(client, "a", links=links())
        eventually(lambda: client.get("/readyz?strict=true").status_code == 503)
        assert client.get("/readyz").json()["degraded"] == ["learning"]
    eventually(lambda: client.get("/readyz?strict=true").status_code == 200)


def test_a_rush_hour_learned_in_winter_is_at_the_same_local_hour_in_summer(settings):
    level = road_map({0: (0, 0), 1: (4, 0)}, [Road(0, 1, km=4)])
    in_berlin = replace(level, point_lat=level.point_lat + 52.5, point_lon=level.point_lon + 13.4)
    NetworkStore(settings.data_dir).save(Network.build(in_berlin, name="Berlin"))
    ends = {"origin": {"lat": 52.5, "lon": 13.4}, "destination": {"lat": 52.5, "lon": 13.435}}
    with TestClient(create_app(settings)) as client:
        for number in range(18):
            hour = 6 + number % 3
            link = {"link_id": VALLEY[0], "duration_s": LINK_S * (2 if hour == 7 else 1)}
            winter = datetime(2025, 1, 10, hour, 28, tzinfo=UTC)
            observe(client, number, links=[link], depart_at=winter.isoformat())
        drive_s = [
            client.post("/v1/routes", json=QUOTE | ends | {"depart_at": at}).json()["drive_s"]
            for at in (
                "2031-01-10T08:30:00+01:00",
                "2031-07-10T08:30:00+02:00",
                "2031-07-10T09:30:00+02:00",
            )
        ]
    assert drive_s[0] == drive_s[1] > 1.5 * drive_s[2]
