"""Measures what reports cost a server in Porto, after a short history and after a long one."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
import psutil
from in_process import road_points
from over_http import Client, serving_mb
from ratios import Ratio
from report_stream import Body, log_reports, random_reports
from sqlalchemy import text
from workshop import Installed, Workshop, trip_body

from app.service.state.learner import Learner
from app.service.voltway import Voltway
from app.storage import report_log

HISTORIES = 200, 20_000
_PER_S, _SPELL_S, _SPELLS = 5, 5, 6
_QUOTE_GAP_S = 0.008
_SETTLE_S = 2


class Costs(NamedTuple):
    """The processor time of a report and of a quote, quotes' p99, and the server's memory."""

    report_ms: float
    quote_ms: float
    loaded_p99_ms: float
    idle_p99_ms: float
    memory_mb: float

    def ratios(self, history: int) -> list[Ratio]:
        after = f"after {history:,}"
        loaded = f"Quotes' p99 among reports, {after}"
        return [
            Ratio(f"A report {after}", self.report_ms, "A quote", self.quote_ms, "ms", 15),
            Ratio(loaded, self.loaded_p99_ms, "No reports", self.idle_p99_ms, "ms", 2),
        ]


def report_cost(workshop: Workshop, histories: Sequence[int] = HISTORIES) -> list[Ratio]:
    """Measure one server as its history grows, and then a new server and a rebuild of Redis."""
    installed, costs = workshop.porto(), {}
    with installed.opened() as voltway:
        reports = random_reports(workshop, voltway)
        quotes = [trip_body(pair) for pair in workshop.pairs(road_points(voltway), 300, 0, 100)]
        first_start_s, _ = _start(installed)
        with installed.served() as (port, server):
            for history in histories:
                log_reports(voltway, reports, history - _logged(voltway))
                _await_learning(port)
                costs[history] = Meter(port, server, voltway).costs(quotes, reports)
        start_s, new_mb = _start(installed)
        resumed_s = _rebuild_s(voltway)
        for checkpoint in (installed.data_dir / "learned").glob("*.zip"):
            checkpoint.unlink()
        replayed_s = _rebuild_s(voltway)
    short, long = costs[histories[0]], costs[histories[-1]]
    return [
        *(ratio for history, each in costs.items() for ratio in each.ratios(history)),
        Ratio("A report, long history", long.report_ms, "Short", short.report_ms, "ms", 2),
        Ratio("Memory, long history", long.memory_mb, "Short", short.memory_mb, "MB"),
        Ratio("Memory of a new server", new_mb, "The old one", long.memory_mb, "MB"),
        Ratio("Start, long history", start_s, "No history", first_start_s, "s"),
        Ratio("Rebuilding Redis", resumed_s, "With no checkpoint", replayed_s, "s", max_ratio=0.1),
    ]


class Meter:
    """Sends requests to a server, and counts its processor time with PostgreSQL's and Redis's."""

    def __init__(self, port: int, server: psutil.Process, voltway: Voltway) -> None:
        self._port, self._server = port, server
        with voltway.engine.connect() as connection:
            postgres = psutil.Process(connection.scalar(text("SELECT pg_backend_pid()"))).parent()
        self._roots = [server, postgres, psutil.Process(voltway.redis.info()["process_id"])]
        self._random = np.random.default_rng(0)

    def costs(self, quotes: Sequence[Body], reports: Iterator[Body]) -> Costs:
        """Measure in spells that take turns, so that the machine's noise hits every figure."""
        asked, idle, loaded = cycle(quotes), [], []
        spells = [list(islice(reports, _PER_S * _SPELL_S)) for _ in range(2 * _SPELLS)]
        self._quote(asked)
        quoting, reporting, resting = np.zeros((3, 2))
        for alone, among_quotes in zip(spells[::2], spells[1::2], strict=True):
            began = self._clocks()
            idle += self._quote(asked)
            quoted = self._clocks()
            time.sleep(_SETTLE_S)
            rested = self._clocks()
            self._report(alone)
            time.sleep(_SETTLE_S)
            quoting += quoted - began
            resting += rested - quoted
            reporting += self._clocks() - rested
            with ThreadPoolExecutor(1) as pool:
                sending = pool.submit(self._report, among_quotes)
                loaded += self._quote(asked)
                sending.result()
            time.sleep(_SETTLE_S)
        less_idle = 1_000 * np.array([1, -resting[0] / resting[1]])
        return Costs(
            reporting @ less_idle / (_SPELLS * _SPELL_S * _PER_S),
            quoting @ less_idle / len(idle),
            np.percentile(loaded, 99),
            np.percentile(idle, 99),
            serving_mb(self._server),
        )

    def _clocks(self) -> np.ndarray:
        """Return the processor seconds used so far, and the time."""
        processes = {each for root in self._roots for each in (root, *root.children(True))}
        return np.array([sum(sum(each.cpu_times()[:4]) for each in processes), time.monotonic()])

    def _quote(self, quotes: Iterator[Body]) -> list[float]:
        """Time quotes for one spell. Random gaps keep them out of step with the reports."""
        client, ends, taken_ms = Client(self._port), time.monotonic() + _SPELL_S, []
        while time.monotonic() < ends:
            time.sleep(self._random.exponential(_QUOTE_GAP_S))
            began = time.perf_counter()
            if client.ask("/v1/routes", next(quotes))[0] == 200:
                taken_ms.append(1_000 * (time.perf_counter() - began))
        return taken_ms

    def _report(self, reports: Sequence[Body]) -> None:
        client, began = Client(self._port), time.monotonic()
        for number, report in enumerate(reports):
            time.sleep(max(began + number / _PER_S - time.monotonic(), 0))
            client.ms("/v1/observations", report)


def _logged(voltway: Voltway) -> int:
    with voltway.engine.connect() as connection:
        return report_log.end(connection).position


def _await_learning(port: int) -> None:
    while b"\nvoltway_learning_lag_reports 0.0" not in Client(port).ask("/metrics")[1]:
        time.sleep(0.2)


def _start(installed: Installed) -> tuple[float, float]:
    """Start a server, and return the seconds until it knows every report, and its memory."""
    began = time.monotonic()
    with installed.served() as (port, server):
        _await_learning(port)
        return time.monotonic() - began, serving_mb(server)


def _rebuild_s(voltway: Voltway) -> float:
    """Empty Redis, and return how long one learner takes until it has every report again."""
    voltway.redis.flushall()
    learner = Learner(voltway.engine, voltway.redis, voltway.settings.data_dir)
    began, logged = time.monotonic(), _logged(voltway)
    while learner.stored_position() < logged:
        learner.changes_since(report_log.START)
    return time.monotonic() - began
