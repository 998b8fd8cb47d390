"""Runs a mix of quotes, bookings, telemetry, replans and reports, then audits the server."""

import locust  # isort: skip  # It patches the standard library, so it must come first.

import json
import logging
import signal
import time
from typing import Annotated

import gevent
import typer
from audit import Auditor
from drivers import Driver, LoadRun
from gevent.event import Event
from locust.env import Environment
from locust.stats import StatsEntry
from reader import Reader

_LAST_REQUESTS_S = 30
_LOCAL = "http://127.0.0.1:8000"
_URLS_HELP = f"A server of your own, or several replicas of one. The default is {_LOCAL}."


def main(
    urls: Annotated[list[str] | None, typer.Argument(help=_URLS_HELP)] = None,
    seconds: Annotated[int, typer.Option(min=1, max=3_600)] = 30,
    users: Annotated[int, typer.Option(min=1, max=1_000, help="Each asks without pause.")] = 10,
    key: Annotated[str, typer.Option(envvar="VOLTWAY_KEY", help="An operator's API key.")] = "",
    vehicle: Annotated[str, typer.Option(help="The id of the model that all drive.")] = "car-60kwh",
    seed: int = 0,
    as_json: Annotated[bool, typer.Option("--json")] = False,
) -> None:
    """Put a running server under load, then check that it kept every write.

    Trips are really booked and reports are really learned from, so use a server
    set up for the test. Ctrl-C ends the load early, and the audit follows.

    Exits with 1 if an answer was a 500, a pool was oversold, or a write was lost
    or doubled.
    """
    logging.basicConfig(level=logging.WARNING)
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    addresses = [url.rstrip("/") for url in urls or [_LOCAL]]
    reader = Reader(addresses[0], headers)
    run = LoadRun(reader.items("/v1/stations"), vehicle, seed)
    auditor = Auditor(reader, run)

    class ThisDriver(Driver):
        host, replicas, default_headers, shared = reader.url, addresses, headers, run

    environment = Environment(
        user_classes=[ThisDriver], events=locust.events, stop_timeout=_LAST_REQUESTS_S
    )
    runner = environment.create_local_runner()
    runner.start(users, spawn_rate=100)
    elapsed_s = _wait(seconds)
    runner.quit()

    entries = [*environment.stats.entries.values(), environment.stats.total]
    figures = {entry.name: _figures(entry, elapsed_s) for entry in entries}
    faults = auditor.faults()
    summary = {"bookings": len(run.booked), "reports": len(run.reported), "faults": faults}
    if as_json:
        print(json.dumps({"requests": figures, "statuses": run.statuses, **summary}))
    else:
        _show(figures, run, faults)
    raise typer.Exit(1 if faults else 0)


def _wait(seconds: int) -> float:
    began, interrupted = time.monotonic(), Event()
    handler = gevent.signal_handler(signal.SIGINT, interrupted.set)
    interrupted.wait(seconds)
    handler.cancel()
    return time.monotonic() - began


def _figures(entry: StatsEntry, seconds: float) -> dict[str, float]:
    counts = {"count": entry.num_requests, "failed": entry.num_failures}
    times = {f"p{n}_ms": round(entry.get_response_time_percentile(n / 100)) for n in (50, 95, 99)}
    return counts | {"per_s": round(entry.num_requests / seconds, 1)} | times


def _show(figures: dict[str, dict[str, float]], run: LoadRun, faults: list[str]) -> None:
    print(f"{'':12}", *(f"{heading:>8}" for heading in figures["Aggregated"]))
    for name, row in figures.items():
        print(f"{name:12}", *(f"{value:>8,}" for value in row.values()))
    print("Answers:", ", ".join(f"{n:,} × {code}" for code, n in sorted(run.statuses.items())))
    print(f"Checked {len(run.booked):,} bookings and {len(run.reported):,} reports.")
    print(*faults[:20] or ["No pool is oversold, and no write is lost or doubled."], sep="\n")


if __name__ == "__main__":
    typer.run(main)
