"""PostgreSQL behind PgBouncer in transaction mode, and as one of several hosts."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest
from sqlalchemy import func, select

from app.errors import UnavailableError
from app.service.ops.maintenance import back_up
from app.storage import database_watch, training_runs
from app.storage.database import migrate, transaction
from app.storage.database_watch import DatabaseWatch
from app.storage.queue import JobKind, enqueue
from app.storage.servers import connect_database
from tests.faults.line_server import degraded, learned, line_server, observe
from tests.support.job_worker import working
from tests.support.line_world import TRIP, station
from tests.support.outside_servers import OutsidePgBouncer, OutsidePostgres, free_port
from tests.support.waiting import eventually


@pytest.fixture
def pooled(settings, postgres, database, tmp_path):
    with OutsidePgBouncer(tmp_path / "pgbouncer", postgres) as pgbouncer:
        yield settings.model_copy(update={"database_url": pgbouncer.url(database)})


def in_every_session(engine, query):
    """PgBouncer takes its sessions in turn, and has fewer than these."""
    answers = set()
    for _ in range(25):
        with transaction(engine) as connection:
            answers.add(connection.exec_driver_sql(query).scalar())
    return answers


def test_bookings_reports_and_a_backup_work_behind_pgbouncer(pooled, tmp_path):
    with line_server(pooled) as client, ThreadPoolExecutor(6) as callers:
        client.put("/v1/stations/mid", json=station(count=30)).raise_for_status()

        def book_and_report(number):
            booked = client.post("/v1/trips", json=TRIP | {"vehicle_id": f"car-{number}"})
            return booked.status_code, observe(client, f"report-{number}").status_code

        assert list(callers.map(book_and_report, range(30))) == [(201, 200)] * 30
        eventually(lambda: learned(client) == 30 and not degraded(client), patience_s=30)
    assert back_up(pooled, tmp_path / "backup.zip", replace=False).rows["trips"] == 30


def test_statements_are_prepared_only_without_a_pooler(settings, pooled):
    count = "SELECT count(*) FROM pg_prepared_statements"
    for way, prepares in ((settings, True), (pooled, False)):
        with connect_database(way) as engine:
            assert any(in_every_session(engine, count)) == prepares


def test_jobs_are_done_behind_pgbouncer_with_no_session_left_listening(pooled):
    done = threading.Semaphore(0)
    with connect_database(pooled) as engine:
        migrate(engine)
        with working(engine, [JobKind("count", done.release)]):
            for jobs in (1, 12):
                with transaction(engine) as connection:
                    for _ in range(jobs):
                        enqueue(connection, "count")
                assert all(done.acquire(timeout=30) for _ in range(jobs))
            assert in_every_session(engine, "SELECT count(*) FROM pg_listening_channels()") == {0}


def test_training_lock_is_held_and_freed_behind_pgbouncer(pooled, postgres):
    with connect_database(pooled) as engine:
        migrate(engine)
        is_free = f"SELECT pg_try_advisory_xact_lock({training_runs._LOCK})"
        with training_runs.sole_trainer(engine, pytest.fail):
            assert in_every_session(engine, is_free) == {False}
            holder = "pg_stat_activity JOIN pg_locks USING (pid) WHERE locktype = 'advisory'"
            assert postgres.sql(f"SELECT backend_xid, backend_xmin FROM {holder}") == [(None, None)]
        eventually(lambda: in_every_session(engine, is_free) == {True}, patience_s=30)


def test_outage_behind_pgbouncer_lasts_until_postgresql_is_back(pooled, postgres, monkeypatch):
    monkeypatch.setattr(database_watch, "_SILENT_TICKS", 5)
    with connect_database(pooled) as engine, closing(DatabaseWatch(engine)) as watch:

        def is_up():
            with suppress(UnavailableError):
                watch.probe()
            return not watch.is_down

        eventually(is_up)
        with postgres.stopped():
            assert not any(is_up() for _ in range(3))
        eventually(is_up, patience_s=60)


def test_url_with_several_hosts_finds_the_primary_before_and_after_a_failover(settings, tmp_path):
    with OutsidePostgres(tmp_path / "primary") as primary:
        with primary.stopped():
            standby = OutsidePostgres(tmp_path / "standby", standby_of=primary)
        hosts = f"127.0.0.1:{free_port()},{standby.address},{primary.address}"
        url = f"postgresql://voltway:p%40ss@{hosts}/postgres?application_name=my%20fleet"
        with standby, connect_database(settings.model_copy(update={"database_url": url})) as engine:

            def write():
                with transaction(engine) as connection:
                    connection.exec_driver_sql("CREATE TABLE written ()")
                    name = func.current_setting("application_name")
                    return connection.execute(select(func.inet_server_port(), name)).one()

            assert write() == (primary.port, "my fleet")
            primary.crash()
            with pytest.raises(UnavailableError):
                write()
            standby.sql("SELECT pg_promote()")
            assert write() == (standby.port, "my fleet")
