import math

import pytest

from tests.api.roaming.steps import book, events, eventually, held, near_quote
from tests.support.http import problem
from tests.support.ledger_audit import audit
from tests.support.line_world import station
from tests.support.ocpi_objects import POOL, stamp


def put(client, free, out_of_order=0, pool=POOL):
    pools = [{"pool": pool, "free": free, "out_of_order": out_of_order}]
    return client.put("/v1/stations/mid/live", json={"pools": pools})


def wait_s(client, leaves_in_s=0, **fields):
    return near_quote(client, depart_at=stamp(leaves_in_s), **fields)["stops"][0]["wait_s"]


def test_a_full_site_raises_the_wait_for_a_while(client):
    """One point usually has a wait of 450 s, and one of 1,800 s when it is taken."""
    client.put("/v1/stations/mid", json=station())
    assert problem(put(client, 2), 422, "invalid_request") == ["/pools/0/free"]
    assert problem(put(client, 1, pool="other"), 422, "invalid_request") == ["/pools/0/pool"]
    assert put(client, 0).is_success
    for leaves_in_s in (0, 900):
        weight = math.exp(-(leaves_in_s + 72) / 1_000)
        assert wait_s(client, leaves_in_s) == pytest.approx(450 + weight * 1_350, rel=0.08)
    assert wait_s(client, 3_600) == pytest.approx(450) and wait_s(client, policy="rated") == 0
    put(client, 1)
    assert wait_s(client) < 60


def test_a_broken_point_displaces_a_booking_only_when_that_is_near(client, voltway, clock):
    chargers = [{"connectors": ["ccs2"], "kw": 50}, {"connectors": ["ccs2", "chademo"], "kw": 50}]
    client.put("/v1/stations/mid", json=station(chargers=chargers))
    first, tomorrow = book(client), book(client, 86_400)
    pool = held(client, first)["pool"]
    assert held(client, tomorrow)["pool"] == pool
    put(client, 0, 1, pool)
    other = held(client, first)["pool"]
    assert other != pool and held(client, tomorrow)["pool"] == pool
    sizes = client.get("/v1/stations/mid/availability").json()["pools"]
    assert {each["pool"]: each["size"] for each in sizes} == {pool: 0, other: 1}

    broken = [{"pool": name, "free": 0, "out_of_order": 1} for name in (pool, other)]
    client.put("/v1/stations/mid/live", json={"pools": broken})
    assert events(client, "trip.needs_replan") == [{"reasons": ["station_changed"]}]
    assert held(client, tomorrow)["status"] == "reserved"
    audit(voltway.engine)
    clock.ahead_s = 9 * 3_600  # twice that long ahead, the stop of tomorrow is near
    eventually(lambda: held(client, tomorrow)["status"] == "cancelled")
    assert client.get("/v1/stations/mid").json()["chargers"][0]["count"] == 1


def test_the_history_of_status_teaches_the_queue(client, voltway, clock):
    """The site is full for one hour in two, so a driver waits about a quarter of an hour there."""
    client.put("/v1/stations/mid", json=station(4))
    before = client.get("/v1/stations/mid/estimate").json()
    for hour in range(49):
        clock.ahead_s = 3_600 * hour
        put(client, hour % 2)
    voltway.live_status.teach()
    voltway.posteriors.refresh()
    after = client.get("/v1/stations/mid/estimate").json()
    assert before["wait_s"]["mean"] < 30 and 350 < after["wait_s"]["mean"] < 1_400
    assert after["observations"] == 0
