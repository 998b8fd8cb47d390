import shutil
import threading
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import pytest
from procrastinate.exceptions import ConnectorException
from procrastinate.manager import JobManager
from procrastinate.schema import SchemaManager
from sqlalchemy import text

from app.storage import queue
from app.storage.database import migrate, open_engine, transaction
from app.storage.queue import JobKind, enqueue
from tests.support.job_worker import working
from tests.support.waiting import eventually


@pytest.fixture
def engine(settings, monkeypatch):
    monkeypatch.setattr(queue, "_POLL_S", 0.1)
    monkeypatch.setattr(queue, "_REVIVE_S", 0.5)
    engine = open_engine(settings.database_url)
    migrate(engine)
    yield engine
    engine.dispose()


def noting(noted):
    return JobKind("note", lambda **arguments: noted.extend(arguments.values()))


def test_scripts_of_a_newer_library_are_applied_once_and_in_order(engine, monkeypatch, tmp_path):
    newer = shutil.copytree(SchemaManager.get_migrations_path(), tmp_path / "newer")
    (newer / "99.00.00_01_pre.sql").write_text("ALTER TYPE procrastinate_job_status ADD VALUE '5%'")
    (newer / "99.00.00_50_post.sql").write_text(
        "CREATE TABLE added AS SELECT '5%'::procrastinate_job_status"
    )
    monkeypatch.setattr(SchemaManager, "get_migrations_path", lambda: str(newer))
    migrate(engine)
    migrate(engine)
    with engine.connect() as connection:
        assert connection.scalars(text("SELECT * FROM added")).all() == ["5%"]


def test_committed_jobs_are_done_even_if_a_dead_worker_had_taken_them(engine):
    with transaction(engine) as connection:
        enqueue(connection, "note", word="taken")
        connection.execute(text("UPDATE procrastinate_jobs SET status = 'doing'"))
    with suppress(KeyError), transaction(engine) as connection:
        enqueue(connection, "note", word="rolled back")
        raise KeyError
    with transaction(engine) as connection:
        enqueue(connection, "note", word="waiting")
    noted = []

    with working(engine, [noting(noted)]):
        eventually(lambda: len(noted) >= 2)
    assert sorted(noted) == ["taken", "waiting"]


def jobs_left(engine):
    with engine.connect() as connection:
        return connection.scalars(text("SELECT status FROM procrastinate_jobs ORDER BY id")).all()


def test_a_job_holds_up_only_those_with_its_lock_or_in_its_lane(engine):
    noted, released = [], threading.Event()
    kinds = [JobKind("hold", lambda: released.wait(60)), noting(noted)]
    with transaction(engine) as connection:
        enqueue(connection, "hold")
        enqueue(connection, "note", n="same lane")
        enqueue(connection, "hold", lane="calls", lock="a")
        enqueue(connection, "note", lane="calls", lock="a", n="same lock")
        tomorrow = datetime.now(UTC) + timedelta(days=1)
        enqueue(connection, "note", lane="calls", not_before=tomorrow, n="too early")
        enqueue(connection, "note", lane="calls", lock="b", n="free")
    with working(engine, kinds):
        eventually(lambda: jobs_left(engine) == ["doing", "todo", "doing", "todo", "todo"], 60)
        assert noted == ["free"]
        released.set()
        eventually(lambda: jobs_left(engine) == ["todo"], 60)
    assert sorted(noted) == ["free", "same lane", "same lock"]


def test_a_job_is_tried_once_more_for_each_of_its_waits(engine):
    attempts = []

    def fail():
        attempts.append(None)
        raise KeyError

    with transaction(engine) as connection:
        enqueue(connection, "fail")
    with working(engine, [JobKind("fail", fail, retry_waits_s=[0, 0])]):
        eventually(lambda: jobs_left(engine) == ["failed"], 60)
    assert len(attempts) == 3


def test_a_job_whose_end_an_outage_hid_does_not_keep_its_lock_for_ever(engine, monkeypatch):
    async def lose_the_connection(*_, **__):
        monkeypatch.setattr(JobManager, "finish_job", finish_job)
        raise ConnectorException

    finish_job, noted = JobManager.finish_job, []
    monkeypatch.setattr(JobManager, "finish_job", lose_the_connection)
    with transaction(engine) as connection:
        for n in (1, 2):
            enqueue(connection, "note", lane="calls", lock="a", n=n)
    with working(engine, [noting(noted)]):
        eventually(lambda: not jobs_left(engine), 60)
    assert noted == [1, 1, 2]
