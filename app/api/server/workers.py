"""Runs the application under Uvicorn, in this process or in several."""

import ctypes
import gc
import multiprocessing
import os
import signal
import socket
import threading
from functools import partial
from multiprocessing.process import BaseProcess
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import uvicorn
from uvicorn.config import STARTUP_FAILURE
from uvicorn.supervisors import Multiprocess

from app.api.server.protocol import BoundedHeads
from app.errors import UnavailableError
from app.logs import start_logging
from app.settings import Settings

if TYPE_CHECKING:
    from fastapi import FastAPI

_MMAP_THRESHOLD, _TRIM_THRESHOLD, _ARENA_MAX = -3, -1, -8  # glibc's mallopt parameters
_UNRESPONSIVE_S = 60  # a worker that is loading its kernels on a busy machine is not hung


class _Supervisor(Multiprocess):
    def keep_subprocess_alive(self) -> None:
        # Close our copy of each worker's end of its pipe. While it is open, a worker that died
        # during a ping only seems slow.
        for process in self.processes:
            process.child_conn.close()
        super().keep_subprocess_alive()


def run_workers(settings: Settings, listener: socket.socket, workers: int) -> None:
    """Serve until SIGINT or SIGTERM, and then finish the requests in flight."""
    start_logging(settings)
    config = uvicorn.Config(
        partial(_worker_app, settings),
        factory=True,
        workers=workers,
        lifespan="on",
        http=BoundedHeads,
        ws="none",
        log_config=None,
        access_log=False,
        timeout_keep_alive=settings.keep_alive_s,
        timeout_lame_duck=settings.drain_s,
        timeout_graceful_shutdown=settings.shutdown_grace_s,
        timeout_worker_healthcheck=_UNRESPONSIVE_S,
    )
    if workers == 1:
        server = uvicorn.Server(config)
        # Uvicorn raises the signal again once it has stopped, but being told to stop is no failure.
        for ending in (signal.SIGINT, signal.SIGTERM):
            signal.signal(ending, server.handle_exit)
        server.run([listener])
        return
    supervisor = _Supervisor(config, [listener])
    with TemporaryDirectory(prefix="voltway-metrics-") as counts:
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = counts  # each worker keeps its figures there
        supervisor.run()
    if any(process.exitcode == STARTUP_FAILURE for process in supervisor.processes):
        raise UnavailableError("A worker could not start. Its log, above, has the cause.")


def _worker_app(settings: Settings) -> "FastAPI":
    from app.api.application import create_app  # a parent of several workers has no need of it
    from app.api.server.lifetime import note_stop_signals, start_patiently

    _return_freed_memory()
    start_logging(settings)
    if parent := multiprocessing.parent_process():
        threading.Thread(target=_stop_with, args=(parent,), daemon=True).start()
    app = create_app(settings)
    note_stop_signals(app)
    start_patiently(app)
    gc.freeze()  # these objects live for ever, so garbage collection need not pause to scan them
    return app


def _return_freed_memory() -> None:
    """Make glibc return freed memory to the system.

    By default it keeps what a re-weighting has freed, separately for each thread.
    """
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_MMAP_THRESHOLD, 4 * 2**20)
        mallopt(_TRIM_THRESHOLD, 16 * 2**20)
        mallopt(_ARENA_MAX, 2)


def _stop_with(parent: BaseProcess) -> None:
    """Stop this worker when its parent dies, so that it does not keep the port in use."""
    parent.join()
    os.kill(os.getpid(), signal.SIGTERM)
