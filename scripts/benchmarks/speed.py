"""Measures Voltway and its peers in the same run, and prints the ratios."""

import json
import os
import platform
from enum import StrEnum
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import directions
import exhaustive
import in_process
import live_status
import mixed_fleet
import over_http
import registers
import replans
import report_cost
import telemetry_intake
import typer
from ratios import print_table
from workshop import Workshop

PARTS = {
    "registers": registers.quotes,
    "hours": registers.with_hours_and_tariffs,
    "gap": exhaustive.gap,
    "changes": registers.station_changes,
    "memory": registers.memory,
    "porto": in_process.porto,
    "directions": directions.porto,
    "mixed": mixed_fleet.in_turns,
    "replans": replans.with_noise,
    "reports": report_cost.report_cost,
    "country": in_process.country,
    "france": over_http.france,
    "telemetry": telemetry_intake.intake,
    "status": live_status.changes,
    "workers": over_http.workers,
    "serving": over_http.serving_country,
    "tenfold": in_process.tenfold,
}
Part = StrEnum("Part", list(PARTS))
USUAL_DATA = Path(__file__).parents[3] / "shared" / "data"


def main(
    parts: Annotated[list[Part] | None, typer.Argument(help="All, if none is named.")] = None,
    maps: Annotated[
        Path,
        typer.Option(
            envvar="VOLTWAY_TEST_DATA",
            help="Holds the roads/ and stations/ that docs/performance.md lists.",
        ),
    ] = USUAL_DATA,
    seed: Annotated[int, typer.Option(min=0, help="For the country and the trips.")] = 0,
    as_json: Annotated[bool, typer.Option("--json")] = False,
) -> None:
    """Run the benchmarks, and print each result against its baseline and target.

    A full run takes about 40 minutes and 8 GB, and longer when it must first make
    its maps.
    """
    ratios = []
    with TemporaryDirectory() as scratch:
        workshop = Workshop(maps, Path(scratch), seed)
        for part in parts or Part:
            typer.echo(f"Measuring {part}", err=True)
            try:
                ratios += PARTS[part](workshop)
            except FileNotFoundError as error:
                typer.echo(f"Skipped {part}: {error}", err=True)
    machine = f"{os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}"
    if as_json:
        print(json.dumps({"machine": machine, "ratios": [each.document() for each in ratios]}))
    else:
        print_table(machine, ratios)


if __name__ == "__main__":
    typer.run(main)
