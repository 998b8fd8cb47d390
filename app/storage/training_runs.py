"""Stores training runs, and holds the lock that lets only one of them work at a time."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any, Literal
from uuid import UUID

from pydantic import Field, field_validator
from sqlalchemy import Connection, Engine, Row, func, insert, select, update

from app.errors import NotFoundError
from app.fields import Record
from app.storage.database import transaction
from app.storage.schema import training_runs as runs

StartedBy = Literal["command", "api", "schedule"]
_INTERRUPTED = "The run was interrupted, and changed no prices."

_LOCK = int.from_bytes(b"training")
_POLL_S = 0.2


class TrainingRun(Record):
    """A run that trains look-ahead prices, with its outcome once it has finished.

    `current_delay_h` and `trained_delay_h` are the fleet's delay on simulated days that were not
    used for training, with the old prices and with the new.
    """

    id: UUID
    number: int = Field(description="In order of creation.")
    status: Literal["queued", "running", "completed", "skipped", "failed"]
    started_by: StartedBy
    trainer: str
    seed: int
    created_at: datetime
    finished_at: datetime | None
    detail: str | None = Field(description="How the run ended, in words.")
    adopted: bool = Field(description="Whether its prices went live.")
    flows: int | None
    unroutable_flows: int | None
    trips_per_day: float | None
    current_delay_h: float | None
    trained_delay_h: float | None

    @field_validator("created_at", "finished_at")
    @classmethod
    def _in_utc(cls, moment: datetime | None) -> datetime | None:
        return moment and moment.astimezone(UTC)


@contextmanager
def sole_trainer(engine: Engine, while_waiting: Callable[[], object]) -> Iterator[None]:
    """Hold the training lock for the block, calling `while_waiting` until it is free.

    The lock belongs to an open transaction, so it holds behind a pooler too, and PostgreSQL frees
    it when its holder dies. That transaction writes nothing, and so holds back no vacuum.
    """
    with engine.connect() as holder:
        try:
            while not holder.scalar(select(func.pg_try_advisory_xact_lock(_LOCK))):
                holder.rollback()
                while_waiting()
                time.sleep(_POLL_S)
            holder.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
            with transaction(engine) as connection:
                _fail_running(connection)
            yield
        finally:
            holder.invalidate()


def fail_abandoned(engine: Engine) -> None:
    """Mark running runs as failed if the training lock is free, since their process has died."""
    with transaction(engine) as connection:
        if connection.scalar(select(func.pg_try_advisory_xact_lock(_LOCK))):
            _fail_running(connection)


def insert_run(connection: Connection, **values: object) -> TrainingRun:
    return _run(connection.execute(insert(runs).values(values).returning(runs)).one())


def count_queued(connection: Connection) -> int:
    return connection.execute(select(func.count()).where(runs.c.status == "queued")).scalar_one()


def start_next_run(connection: Connection) -> TrainingRun | None:
    """Mark the oldest queued run as running and return it, or return None if none is queued."""
    oldest = select(func.min(runs.c.number)).where(runs.c.status == "queued").scalar_subquery()
    start = update(runs).where(runs.c.number == oldest).values(status="running")
    row = connection.execute(start.returning(runs)).first()
    return _run(row) if row else None


def finish_run(connection: Connection, run_id: UUID, **values: object) -> TrainingRun:
    finish = update(runs).where(runs.c.id == run_id).values(finished_at=func.now(), **values)
    return _run(connection.execute(finish.returning(runs)).one())


def read_run(connection: Connection, run_id: str) -> TrainingRun:
    row = None
    with suppress(ValueError):
        row = connection.execute(select(runs).where(runs.c.id == UUID(run_id))).first()
    if row is None:
        raise NotFoundError(f"There is no training run with the id {run_id[:60]!r}.")
    return _run(row)


def list_runs(connection: Connection, *, before: int | None, limit: int) -> list[TrainingRun]:
    query = select(runs).order_by(runs.c.number.desc()).limit(limit)
    if before is not None:
        query = query.where(runs.c.number < before)
    return [_run(row) for row in connection.execute(query)]


def _fail_running(connection: Connection) -> None:
    failure = update(runs).values(status="failed", detail=_INTERRUPTED, finished_at=func.now())
    connection.execute(failure.where(runs.c.status == "running"))


def _run(row: Row[Any]) -> TrainingRun:
    return TrainingRun.model_validate(row._asdict())
