"""The path from the log in PostgreSQL, through Redis, to each process's posteriors."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from redis import Redis
from sqlalchemy import delete, select

from app.learning.policies import Policy
from app.learning.report import Receipt, ValidationResult
from app.learning.stations.observation import DeliveredPower, StopObservation
from app.learning.stations.posterior import StationPosterior
from app.learning.sufficient_statistics import add_up
from app.service.state import learner
from app.service.state import posteriors as live
from app.service.state.posteriors import LivePosteriors
from app.stations.station import Station
from app.stations.table import StationTable
from app.storage import report_log
from app.storage.database import migrate, open_engine
from app.storage.schema import reports
from app.vehicles.vehicle import Vehicle
from tests.support.stores import fresh_settings
from tests.support.waiting import eventually

CHARGERS = [{"connectors": ["ccs2"], "kw": 100}]
STATIONS = [Station(id=name, lat=0, lon=0, chargers=CHARGERS) for name in "abc"]
VEHICLE = Vehicle(battery_kwh=60, consumption_kwh_per_100km=18)


@contextmanager
def migrated(settings):
    engine = open_engine(settings.database_url)
    migrate(engine)
    yield engine
    engine.dispose()


@pytest.fixture
def engine(settings):
    with migrated(settings) as engine:
        yield engine


@pytest.fixture
def redis(settings):
    with Redis.from_url(settings.redis_url) as redis:
        yield redis


def observation(number):
    """Stations a and b are slow and busy, and c is never seen."""
    delivery = DeliveredPower(pool="ccs2-100kw", share=0.2 + number % 7 / 30, vehicle_limited=False)
    return StopObservation(
        station_id="ab"[number % 2], at_s=0, queue_s=600 + number / 3, delivery=delivery
    )


def log(engine, *numbers):
    for number in numbers:
        result = ValidationResult([observation(number)], Receipt(accepted=1, rejected=()))
        with engine.begin() as connection:
            sent = report_log.Sent.of(str(number), {})
            if not report_log.store(connection, sent, VEHICLE, result):
                report_log.append(connection, sent.key)


def refreshed(posteriors):
    posteriors.refresh()
    return [posteriors.of_station(station) for station in STATIONS]


def orderly_pass(*numbers):
    posterior = StationPosterior().updated(add_up(map(observation, numbers)), reports=len(numbers))
    return [posterior.station_estimate(station) for station in STATIONS]


def test_racing_workers_with_repeats_and_flushes_count_each_report_once(engine, redis):
    workers = [LivePosteriors(engine, redis) for _ in range(3)]

    def send(turn):
        log(engine, turn // 2)
        if turn % 37 == 0:
            redis.flushall()
        workers[turn % 3].refresh()

    with ThreadPoolExecutor(6) as threads:
        list(threads.map(send, range(160)))

    for worker in [*workers, LivePosteriors(engine, redis)]:
        assert refreshed(worker) == orderly_pass(*range(80))
    with engine.connect() as connection:
        assert sorted(connection.scalars(select(reports.c.position))) == list(range(1, 81))


def test_worker_keeps_its_posterior_while_a_flushed_redis_is_rebuilt(engine, redis, monkeypatch):
    worker = LivePosteriors(engine, redis)
    log(engine, *range(15))
    worker.refresh()
    monkeypatch.setattr(learner, "_BATCH_REPORTS", 1)
    redis.flushall()

    assert refreshed(worker) == orderly_pass(*range(15))  # Redis now holds only the first ten
    assert redis.dbsize() > 0
    assert refreshed(LivePosteriors(engine, redis)) == orderly_pass(*range(15))


def test_two_databases_share_a_redis_without_mixing(engine, redis, servers, tmp_path):
    with fresh_settings(servers, tmp_path) as other_settings, migrated(other_settings) as other:
        log(engine, 0, 1, 2)
        log(other, 7)
        assert refreshed(LivePosteriors(engine, redis)) == orderly_pass(0, 1, 2)
        assert refreshed(LivePosteriors(other, redis)) == orderly_pass(7)
        assert len(redis.keys("*:tallies")) == 2


def test_reports_lost_in_a_database_restore_are_unlearned(engine, redis):
    worker = LivePosteriors(engine, redis)
    log(engine, 0, 1, 3)
    worker.refresh()
    with engine.begin() as connection:
        connection.execute(delete(reports).where(reports.c.position > 1))
    log(engine, 4, 6)

    assert refreshed(worker) == orderly_pass(0, 4, 6)


def test_with_many_stations_plans_get_a_report_after_a_rest(engine, redis, monkeypatch):
    monkeypatch.setattr(live, "_CHEAP_STATIONS", 0)
    monkeypatch.setattr(live, "_REST_PER_WORK", 1e12)
    monkeypatch.setattr(live, "_MAX_REST_S", 1.0)
    worker, table = LivePosteriors(engine, redis), StationTable(STATIONS)

    def planned_kw():
        worker.keep_up()
        return worker.forecast(table, policy=Policy.GREEDY, seed=1).expected.kw[1]

    before = planned_kw()
    log(engine, 0)
    worker.refresh()
    log(engine, 1, 3)

    assert refreshed(worker) == orderly_pass(0, 1, 3)
    eventually(lambda: planned_kw() < before / 2)


def test_forecast_follows_reports_and_tables_and_repeats_by_seed(engine, redis):
    posteriors, table = LivePosteriors(engine, redis), StationTable(STATIONS)

    def forecast(table=table, policy=Policy.THOMPSON, seed=1):
        return posteriors.forecast(table, policy=policy, seed=seed)

    before = forecast()
    log(engine, 0, 2, 4)
    posteriors.refresh()
    expected = forecast().expected

    assert expected.kw[0] < 50 < expected.kw[1] == before.expected.kw[1]
    assert expected.queue_s[0] != expected.queue_s[1] == before.expected.queue_s[1]
    assert np.array_equal(forecast(StationTable(STATIONS[::-1])).expected.kw, expected.kw[::-1])
    assert np.array_equal(forecast().explored, forecast().explored)
    assert not np.array_equal(forecast().explored, forecast(seed=2).explored)
    assert np.array_equal(forecast(policy=Policy.GREEDY).explored, expected)
    assert np.array_equal(forecast(policy=Policy.RATED).expected, [[0] * 3, [100] * 3])
