"""Runs the job queue, which is Procrastinate in our own database. Callers define the jobs.

Jobs wait in one of two lanes, and neither lane holds up the other. The default lane does one job at
a time, and is for work that needs the processor. The lane of calls does many at once, and is for
jobs that wait for other servers.
"""

import asyncio
import logging
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from datetime import datetime
from typing import Any, Literal, NamedTuple

from procrastinate import (
    App,
    BaseRetryStrategy,
    JobContext,
    PsycopgConnector,
    RetryDecision,
    SyncPsycopgConnector,
)
from procrastinate.exceptions import ConnectorException
from procrastinate.jobs import Job, Status
from procrastinate.worker import Worker
from psycopg import AsyncConnection
from sqlalchemy import ColumnElement, Connection, Engine, Exists, column, exists, table, text

from app.errors import UnavailableError
from app.storage.database import SESSION_PID, connection_arguments, is_pooled

Lane = Literal["default", "calls"]

_JOBS_AT_ONCE: dict[Lane, int] = {"default": 1, "calls": 64}
_RETRY_S = 5
_RETRY_WAITS_S = (_RETRY_S,) * 5
_POLL_S = 1  # for jobs whose time has come or whose lock is free, and any not announced
_REVIVE_S = 2
_SILENT_S = 30  # three missed heartbeats

_jobs = table("procrastinate_jobs", column("lock"))

logger = logging.getLogger(__name__)


class JobKind(NamedTuple):
    """A named kind of job, with the function that does it and an optional cron schedule.

    A job may be cut off at any point and then run again, so `work` must be safe to repeat. If it
    raises, it is tried again after each of `retry_waits_s` in turn, and then given up.
    """

    name: str
    work: Callable[..., object]
    cron: str | None = None
    lane: Lane = "default"
    retry_waits_s: Sequence[float] = _RETRY_WAITS_S


def enqueue(
    connection: Connection,
    name: str,
    *,
    lane: Lane = "default",
    lock: str | None = None,
    not_before: datetime | None = None,
    **arguments: Any,
) -> None:
    """Add a job to the queue. It exists only if the caller's transaction commits.

    Jobs with the same `lock` run one at a time, in the order of queueing, so one that waits for its
    time or for a retry holds back the later ones. `arguments` may be logged, so pass no secret.
    """
    task = App(connector=SyncPsycopgConnector()).configure_task(
        name,
        connection=connection.connection.driver_connection,
        queue=lane,
        lock=lock,
        schedule_at=not_before,
    )
    try:
        task.defer(**arguments)
    except ConnectorException as error:
        raise UnavailableError("The job queue is not answering. Try again shortly.") from error


def is_queued(lock: ColumnElement[str]) -> Exists:
    """Return the SQL condition that a job with this lock is waiting or running."""
    return exists().where(_jobs.c.lock == lock, text("status IN ('todo', 'doing')"))


async def work_on_queue(engine: Engine, kinds: Sequence[JobKind]) -> None:
    """Do the jobs of every lane until cancelled, outlasting outages of the database."""
    for name in ("worker", "worker.worker", "utils"):
        logging.getLogger(f"procrastinate.{name}").addFilter(_is_not_an_outage)
    logging.getLogger("asyncio").addFilter(_is_not_an_outage)
    async with asyncio.TaskGroup() as lanes:
        for lane in _JOBS_AT_ONCE:
            lanes.create_task(_LaneWorker(lane, kinds).run(engine))


def _is_not_an_outage(record: logging.LogRecord) -> bool:
    """Filter out the worker's tracebacks of an outage, which the pool already reports in a line."""
    return not (record.exc_info and isinstance(record.exc_info[1], ConnectorException))


class _Waits(BaseRetryStrategy):
    def __init__(self, waits_s: Sequence[float]) -> None:
        self._waits_s = waits_s

    def get_retry_decision(self, *, exception: BaseException, job: Job) -> RetryDecision | None:
        if job.attempts >= len(self._waits_s):
            return None
        return RetryDecision(retry_in={"milliseconds": round(1000 * self._waits_s[job.attempts])})


class _LaneWorker:
    """Does the jobs of one lane, and queues again those that were cut off."""

    def __init__(self, lane: Lane, kinds: Sequence[JobKind]) -> None:
        self._lane = lane
        self._kinds: Mapping[str, JobKind] = {kind.name: kind for kind in kinds}
        self._running: set[int | None] = set()
        self._can_listen = False

    async def run(self, engine: Engine) -> None:
        while True:
            connector = PsycopgConnector(
                kwargs=connection_arguments(engine), min_size=1, max_size=2, configure=self._inspect
            )
            try:
                async with App(connector=connector).open_async() as app:
                    await self._work(app)
            except ConnectorException as error:
                logger.warning("The job queue is not answering: %s", error.__cause__ or error)
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError  # an outage during the shutdown has hidden it
            await asyncio.sleep(_RETRY_S)

    async def _inspect(self, connection: AsyncConnection[Any]) -> None:
        """Note whether new jobs can be announced. Behind a pooler, LISTEN would reach others."""
        async with connection.transaction():
            answer = await connection.execute(SESSION_PID)
            self._can_listen = not is_pooled(connection, await answer.fetchone())

    async def _work(self, app: App) -> None:
        for kind in self._kinds.values():
            self._register(app, kind)
        worker = Worker(
            app,
            queues=[self._lane],
            concurrency=_JOBS_AT_ONCE[self._lane],
            fetch_job_polling_interval=_POLL_S,
            listen_notify=self._can_listen,
            install_signal_handlers=False,
            shutdown_graceful_timeout=0,
            stalled_worker_timeout=_SILENT_S,
            delete_jobs="successful",
        )
        reviving = asyncio.create_task(self._keep_reviving(app, worker))
        try:
            await worker.run()  # type: ignore[no-untyped-call]
        finally:
            reviving.cancel()

    def _register(self, app: App, kind: JobKind) -> None:
        async def job(
            context: JobContext, /, timestamp: int | None = None, **arguments: Any
        ) -> None:
            self._running.add(context.job.id)
            try:
                await asyncio.wrap_future(_in_background(lambda: kind.work(**arguments)))
            finally:
                self._running.discard(context.job.id)

        retry = _Waits(kind.retry_waits_s)
        task = app.task(name=kind.name, queue=kind.lane, retry=retry, pass_context=True)(job)
        if kind.cron and kind.lane == self._lane:
            app.periodic(cron=kind.cron)(task)

    async def _keep_reviving(self, app: App, worker: Worker) -> None:
        """Queue again the jobs that the database shows as running, but that nobody runs.

        Their worker has died, or it is this one, and an outage kept it from recording their end.
        A job that is just starting or ending looks the same, so it must be seen twice.
        """
        jobs, suspects = app.job_manager, set[tuple[int | None, int]]()
        while True:
            with suppress(ConnectorException):
                found = [
                    *await jobs.get_stalled_jobs(
                        queue=self._lane, seconds_since_heartbeat=_SILENT_S
                    )
                ]
                if worker.worker_id is not None:
                    found += await jobs.list_jobs_async(status="doing", worker_id=worker.worker_id)
                idle = {(job.id, job.attempts): job for job in found if job.id not in self._running}
                cut_off, suspects = suspects & idle.keys(), set(idle)
                for key in cut_off:
                    await self._revive(app, idle[key])
            await asyncio.sleep(_REVIVE_S)

    async def _revive(self, app: App, job: Job) -> None:
        """Queue a job again, unless it has had its attempts: it may be what kills the workers."""
        kind = self._kinds.get(job.task_name)
        if kind and job.attempts < len(kind.retry_waits_s):
            await app.job_manager.retry_job(job)
        else:
            await app.job_manager.finish_job(job, Status.FAILED, delete_job=False)


def _in_background(work: Callable[[], object]) -> Future[object]:
    """Run `work` in a daemon thread. An executor's thread would delay a stopping worker."""
    outcome: Future[object] = Future()
    outcome.set_running_or_notify_cancel()

    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:  # noqa: BLE001
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome
