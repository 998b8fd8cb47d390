import threading
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack

import pytest
from fastapi.testclient import TestClient

from app.api.application import create_app
from app.errors import UnavailableError
from app.service.ops import background as background
from app.storage import database_watch
from app.storage.database import transaction
from app.storage.servers import connect
from tests.faults.line_server import book, degraded, learned, line_server, observe, warnings
from tests.support.waiting import eventually

DIE = """
    CREATE FUNCTION die() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN PERFORM pg_terminate_backend(pg_backend_pid()); RETURN NULL; END'
"""
CUT_COMMITTED = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE wait_event='SyncRep'"


@pytest.fixture
def client(settings):
    with line_server(settings) as client:
        yield client


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(database_watch, "_SILENT_TICKS", 8)


def assert_told_to_retry(*answers):
    for answer in answers:
        assert (answer.status_code, answer.json()["code"]) == (503, "unavailable")
        assert int(answer.headers["retry-after"]) > 0


def assert_each_write_counts_once(client):
    eventually(lambda: not degraded(client))
    assert (book(client).status_code, observe(client).status_code) == (201, 200)
    assert len(client.get("/v1/trips").json()["items"]) == 1
    assert len(client.get("/v1/reservations").json()["items"]) == 1
    assert eventually(lambda: learned(client)) == 1


@pytest.mark.parametrize("fault", ["stopped", "frozen"])
def test_without_redis_everything_goes_on_and_learning_catches_up(client, redis, fault):
    observe(client, "before")
    with getattr(redis, fault)():
        assert observe(client, "during").json()["accepted"] == 1
        assert book(client).status_code == 201
        assert warnings(client) == []
        eventually(lambda: {"redis", "learning"} <= set(degraded(client)))
        assert_told_to_retry(client.get("/readyz?strict=true"))
        assert learned(client) == 1
    eventually(lambda: learned(client) == 2 and not degraded(client))


def test_a_server_starts_without_redis(client, redis, settings):
    observe(client, "before")
    with ExitStack() as serving:
        with redis.stopped():
            late = serving.enter_context(TestClient(create_app(settings)))
            assert "redis" in degraded(late)
            assert (book(late).status_code, observe(late).status_code) == (201, 200)
        eventually(lambda: learned(late) == 2)


def test_a_wrong_redis_password_is_no_outage_but_a_mistake(settings):
    url = settings.redis_url.replace("//", "//me:secret@")
    with (
        pytest.raises(UnavailableError, match="VOLTWAY_REDIS_URL") as raised,
        connect(settings.model_copy(update={"redis_url": url})),
    ):
        pass
    assert "secret" not in raised.value.detail


@pytest.mark.parametrize("fault", ["stopped", "frozen"])
def test_without_postgresql_quotes_warn_and_writes_are_refused(client, postgres, fault, impatient):
    with ThreadPoolExecutor(20) as threads, getattr(postgres, fault)():
        writes = [threads.submit(write, client) for write in [book, observe] * 10]
        assert_told_to_retry(*(write.result(timeout=25) for write in writes))
        eventually(lambda: warnings(client) == ["stale_availability"])
        eventually(lambda: "postgresql" in degraded(client))
        assert_told_to_retry(book(client), client.get("/v1/trips"))
    assert_each_write_counts_once(client)
    assert warnings(client) == []


def test_a_slow_query_is_not_taken_for_an_outage(client, impatient):
    with transaction(client.app.state.voltway.engine) as connection:
        assert connection.exec_driver_sql("SELECT 7 FROM pg_sleep(1.2)").scalar() == 7


@pytest.mark.parametrize("when", ["IMMEDIATE", "DEFERRED"], ids=["half way", "at commit"])
def test_a_write_whose_connection_dies_leaves_nothing(client, postgres, database, when):
    postgres.sql(DIE, database)
    for table in ("reservations", "reports"):
        trigger = f"die AFTER INSERT ON {table} DEFERRABLE INITIALLY {when}"
        postgres.sql(
            f"CREATE CONSTRAINT TRIGGER {trigger} FOR EACH ROW EXECUTE FUNCTION die()", database
        )
    assert_told_to_retry(book(client, "lost"), observe(client, "lost"))
    postgres.sql("DROP FUNCTION die CASCADE", database)
    assert_each_write_counts_once(client)


def test_a_commit_whose_answer_is_lost_is_not_doubled_by_a_retry(client, postgres, database):
    # With a standby that never comes, a commit is durable but is never answered.
    with ThreadPoolExecutor(1) as thread, postgres.configured("synchronous_standby_names", "none"):
        postgres.sql("CHECKPOINT")  # the setting holds only once the checkpointer has read it
        for write in (book, observe):
            answer = thread.submit(write, client)
            while not wait([answer], timeout=0.05).done:
                postgres.sql(CUT_COMMITTED)
            assert_told_to_retry(answer.result())
    for table in ("trips", "reports"):
        assert postgres.sql(f"SELECT count(*) FROM {table}", database) == [(1,)]
    assert_each_write_counts_once(client)


def test_a_read_only_database_refuses_writes_for_now(client, postgres):
    with postgres.configured("default_transaction_read_only", "on"):
        assert_told_to_retry(book(client, "lost"), observe(client, "lost"))
    assert_each_write_counts_once(client)


def test_a_worker_whose_ledger_is_stuck_is_not_ready(client, monkeypatch):
    monkeypatch.setattr(background, "_STUCK_AFTER_S", 0.5)
    unstuck, snapshots = threading.Event(), client.app.state.voltway.snapshots
    read = snapshots._read
    monkeypatch.setattr(snapshots, "_read", lambda old: unstuck.wait(60) and read(old))
    eventually(lambda: client.get("/readyz").status_code == 503, patience_s=30)
    unstuck.set()
    eventually(lambda: client.get("/readyz").status_code == 200)
