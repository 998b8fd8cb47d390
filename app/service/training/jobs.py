"""Defines the kinds of queued job, and runs the job worker that does them."""

import asyncio
import os
import signal
import sys
from contextlib import suppress
from functools import partial
from typing import NoReturn

from app.errors import ConflictError
from app.logs import start_logging
from app.service.events.delivery import Deliveries
from app.service.training.runs import TRAINING_JOB, TrainingRequest
from app.service.training.trainers import train_queued
from app.service.voltway import Voltway, open_voltway
from app.settings import Settings
from app.storage.queue import JobKind, work_on_queue


def job_kinds(voltway: Voltway) -> list[JobKind]:
    """Return the jobs that a worker does: training and its schedule, webhooks and roaming."""
    schedule = voltway.settings.train_schedule
    return [
        JobKind(TRAINING_JOB, partial(train_queued, voltway)),
        JobKind(
            "schedule_training",
            partial(_schedule_training, voltway),
            cron=None if schedule == "off" else schedule,
        ),
        Deliveries(voltway.engine, voltway.settings).job_kind(),
        *voltway.roaming.job_kinds(),
    ]


def run_worker(settings: Settings) -> NoReturn:
    """Do jobs until SIGINT or SIGTERM, and then end the process."""
    start_logging(settings)
    with open_voltway(settings) as voltway:
        asyncio.run(_work_until_signalled(voltway))
    sys.stderr.flush()
    os._exit(0)  # a job may still be in native code, under which Python cannot shut down safely


async def _work_until_signalled(voltway: Voltway) -> None:
    working = asyncio.create_task(work_on_queue(voltway.engine, job_kinds(voltway)))
    for ending in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(ending, working.cancel)
    with suppress(asyncio.CancelledError):
        await working


def _schedule_training(voltway: Voltway) -> None:
    with suppress(ConflictError):  # the runs that already wait will do
        voltway.training_runs.queue(TrainingRequest(), "schedule")
