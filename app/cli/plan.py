"""Defines `voltway plan`, which prints a quote for one trip."""

from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Column, Table

from app.cli.options import Data, Json, load_settings, parse_position
from app.cli.serve import DEMO_NOTICE
from app.cli.terminal import plain, progress_display, show, show_json, stdout, tell

if TYPE_CHECKING:
    from app.service.trips.documents import CostDocument, RouteDocument


def plan(
    origin: Annotated[str, typer.Argument(help="LAT,LON")],
    destination: Annotated[str, typer.Argument(help="LAT,LON")],
    vehicle: Annotated[str, typer.Option(metavar="ID", help="A model, such as car-60kwh.")],
    soc: Annotated[float, typer.Option(metavar="PCT", help="The charge at departure, 0 to 100.")],
    depart_at: Annotated[str | None, typer.Option(help="An RFC 3339 time; else now.")] = None,
    policy: Annotated[str, typer.Option(help="How learned estimates are used.")] = "thompson",
    seed: Annotated[int | None, typer.Option(help="Makes the policy repeatable.")] = None,
    objective: Annotated[str, typer.Option(help="Least time, energy or cost.")] = "time",
    avoid: Annotated[
        list[str] | None,
        typer.Option(help="tolls, ferries, motorways or unpaved; repeatable."),
    ] = None,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Plan a trip and print its charging stops and times. Nothing is booked."""
    ends = {"origin": parse_position(origin), "destination": parse_position(destination)}
    choices = {"depart_at": depart_at, "policy": policy, "seed": seed, "objective": objective}

    from app.service.field_errors import validated
    from app.service.trips.requests import RouteRequest
    from app.service.voltway import open_voltway

    request = validated(
        RouteRequest, {**ends, "vehicle": vehicle, "soc_pct": soc, "avoid": avoid, **choices}
    )
    with open_voltway(load_settings(data)) as voltway:
        with progress_display() as progress:
            network = voltway.prepare(progress)
        if network.demo:
            tell(DEMO_NOTICE, style="yellow")
        voltway.posteriors.catch_up()
        voltway.prices.refresh()
        route = voltway.quotes.quote(request)
    if as_json:
        show_json(route)
    else:
        _show_route(route, soc)


def _show_route(route: "RouteDocument", soc_pct: float) -> None:
    figures = ("km", "Time (UTC)", "Wait", "Stop", "Charge", "Cost")
    table = Table("Place", *(Column(name, justify="right", no_wrap=True) for name in figures))
    table.add_row("Origin", "0", route["depart_at"][11:16], "", "", f"{soc_pct:.0f}%")
    driven_m = 0.0
    for leg, stop in zip(route["legs"], route["stops"], strict=False):
        driven_m += leg["distance_m"]
        table.add_row(
            plain(f"{stop['name'] or stop['station_id']} ({stop['pool']})"),
            f"{driven_m / 1_000:,.0f}",
            stop["arrive_at"][11:16],
            _duration(stop["wait_s"]),
            _duration(stop["service_s"]),
            f"{stop['arrival_soc_pct']:.0f}% to {stop['departure_soc_pct']:.0f}%",
            _money(stop["cost"]),
        )
    km, left = f"{route['distance_m'] / 1_000:,.0f}", f"{route['arrival_soc_pct']:.0f}%"
    table.add_row("Destination", km, route["arrive_at"][11:16], "", "", left, _money(route["cost"]))
    stdout.print(table)
    show(f"{km} km in {_duration(route['duration_s'])}, using {route['energy_kwh']:.1f} kWh.")
    if route["uses"]:
        show(f"It uses: {', '.join(route['uses'])}.")
    for warning in route["warnings"]:
        tell(f"Warning: {warning}", style="yellow")


def _money(cost: "CostDocument | None") -> str:
    """A tilde marks a cost for which the default tariff stood in."""
    return f"{'~' * cost['estimated']}{cost['amount']:.2f} {cost['currency']}" if cost else ""


def _duration(seconds: float) -> str:
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"
