"""Defines `voltway simulate day`, which drives a fleet through the service on a simulated clock."""

from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.options import Data, Json, load_settings, parse_position
from app.cli.simulate.results import Seed, show_table
from app.cli.terminal import progress_display, show, show_json
from app.errors import InvalidInputError

if TYPE_CHECKING:
    from app.settings import Settings
    from app.simulation.day.outcome import Losses, Summary
    from app.simulation.day.scene import Scene

_LONGEST_TRIP_H = 24  # other drivers keep coming for this long after the last departure
_DAY_COLUMNS = [
    "Mean h",
    "p95 h",
    "Stops in time",
    "Of those, unit free",
    "All, unit free",
    "Worst queue min",
    "Replans",
    "Refused",
    "Ran empty",
]


def day(
    trips_per_hour: Annotated[float, typer.Option(min=0.1, max=1_000)] = 12,
    hours: Annotated[float, typer.Option(min=0.1, max=24, help="Of departures.")] = 10,
    days: Annotated[int, typer.Option(min=1, max=100)] = 1,
    practice: Annotated[
        list[str] | None,
        typer.Option(
            help="none, exact, slack, exact+telemetry, slack+telemetry, traffic or "
            "traffic+live; else all."
        ),
    ] = None,
    mishaps: Annotated[
        bool, typer.Option(help="Late departures, and a charger that fails.")
    ] = True,
    others: Annotated[
        float,
        typer.Option(
            min=0, max=1, help="In traffic, the share of the chargers' time that others want."
        ),
    ] = 0.5,
    between: Annotated[
        tuple[str, str] | None,
        typer.Option(metavar="LAT,LON LAT,LON", help="Drive on your own map, not the corridor."),
    ] = None,
    vehicle: Annotated[str, typer.Option(metavar="ID", help="With --between.")] = "car-60kwh",
    seed: Seed = 0,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Compare no booking, exact slots and holds with slack, with and without telemetry.

    The last two practices meet other drivers at the chargers, without and with live status.
    It runs temporary services, and never changes your own data.
    """
    from app.service.day.trial import PRACTICES, drive_day, preview_replans
    from app.service.ops.warm_up import compile_for_serving
    from app.simulation.day.fortune import draw_day
    from app.simulation.day.outcome import Losses, Summary
    from app.simulation.day.scene import corridor, public_corridor
    from app.simulation.day.traffic import draw_strangers

    known = {each.name: each for each in PRACTICES}
    if unknown := set(practice or ()) - set(known):
        raise InvalidInputError(f"{min(unknown)!r} is no practice. Choose from {', '.join(known)}.")
    settings, names = load_settings(data), list(dict.fromkeys(practice or known))
    drawn = [draw_day(trips_per_hour, hours, seed + n, mishaps=mishaps) for n in range(days)]
    with progress_display() as progress:
        compile_for_serving(progress)
        scene = _own_scene(settings, between, vehicle) if between else corridor()
        public = scene if between else public_corridor()
        summaries, slack = {}, settings.hold_slack
        for done, name in enumerate(names):
            progress("Driving", done, len(names))
            way, outcomes = known[name], []
            where, share = (public, others) if way.meets_traffic else (scene, 0)
            for number, each in enumerate(drawn):
                met = draw_strangers(where, share, hours + _LONGEST_TRIP_H, seed + number)
                outcomes.append(drive_day(where, each, way, slack, mishaps=mishaps, strangers=met))
            summaries[name] = Summary.of(outcomes)
        previews = [preview_replans(scene, each, slack) for each in drawn]
    losses = {
        late_s: Losses.of([s for each in previews for s in each[late_s]]) for late_s in previews[0]
    }
    if as_json:
        show_json(
            {
                "seed": seed,
                "trips_per_hour": trips_per_hour,
                "practices": {name: each._asdict() for name, each in summaries.items()},
                "replans": [
                    {"late_s": late_s, **each._asdict()} for late_s, each in losses.items()
                ],
            }
        )
    else:
        _show(summaries, losses)


def _own_scene(settings: "Settings", between: tuple[str, str], vehicle: str) -> "Scene":
    from app.roads.geo import Point
    from app.service.voltway import open_voltway
    from app.simulation.day.scene import Scene

    origin, destination = (Point(**parse_position(text)) for text in between)
    with open_voltway(settings) as voltway:
        network = voltway.prepare()
        table, model = voltway.snapshots.refresh().table, voltway.vehicles.resolve(vehicle)
    stations = list(table.stations())
    return Scene(network, stations, (origin, destination), {"vehicle": model})


def _show(summaries: dict[str, "Summary"], losses: dict[float, "Losses"]) -> None:
    rows = [
        (
            name,
            *(f"{hours:.3f}" for hours in (each.mean_h, each.p95_h)),
            *(
                None if share is None else f"{share:.1%}"
                for share in (each.in_time, each.found_free, each.all_found_free)
            ),
            *(each.worst_queue_min, each.replans, each.refused, each.ran_empty),
        )
        for name, each in summaries.items()
    ]
    show_table("Trips from door to door, and their stops", ["Practice", *_DAY_COLUMNS], rows)
    if {"traffic", "traffic+live"} <= summaries.keys():
        saved_min = 60 * (summaries["traffic"].mean_h - summaries["traffic+live"].mean_h)
        show(f"Among other drivers, live status saves {saved_min:.1f} minutes a trip.")
    show_table(
        "Minutes lost by a replan in the middle of a leg, with the lateness itself",
        ["Minutes late", "Replans", "Median", "9 in 10", "Worst"],
        [(f"{late_s / 60:g}", *each) for late_s, each in losses.items()],
    )
