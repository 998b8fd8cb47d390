"""Defines `voltway plan`, which prints a quote for one trip."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Column, Table

from app.cli.options import Data, Json, load_settings, parse_position
from app.cli.serve import DEMO_NOTICE
from app.cli.terminal import plain, progress_display, show, show_json, stdout, tell
from app.errors import InvalidInputError

if TYPE_CHECKING:
    from app.service.trips.documents import CostDocument, RouteDocument
    from app.service.voltway import Voltway

_PLACE_HELP = "LAT,LON, or the name of a town, street or station."


def plan(
    origin: Annotated[str, typer.Argument(help=_PLACE_HELP)],
    destination: Annotated[str, typer.Argument(help=_PLACE_HELP)],
    vehicle: Annotated[str, typer.Option(metavar="ID", help="A model, such as car-60kwh.")],
    soc: Annotated[float, typer.Option(metavar="PCT", help="The charge at departure, 0 to 100.")],
    depart_at: Annotated[str | None, typer.Option(help="An RFC 3339 time; else now.")] = None,
    arrive_by: Annotated[str | None, typer.Option(help="In place of --depart-at.")] = None,
    policy: Annotated[str, typer.Option(help="How learned estimates are used.")] = "thompson",
    seed: Annotated[int | None, typer.Option(help="Makes the policy repeatable.")] = None,
    objective: Annotated[str, typer.Option(help="Least time, energy or cost.")] = "time",
    avoid: Annotated[
        list[str] | None,
        typer.Option(help="tolls, ferries, motorways or unpaved; repeatable."),
    ] = None,
    steps: Annotated[bool, typer.Option("--steps", help="Give turn-by-turn steps.")] = False,
    gpx: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the route as GPX.")
    ] = None,
    geojson: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the route as GeoJSON.")
    ] = None,
    data: Data = None,
    as_json: Json = False,
) -> None:
    """Plan a trip and print its charging stops and times. Nothing is booked."""
    texts = {"origin": origin, "destination": destination}
    # A name can be looked up only once the map is open. Until then it stands at 0,0.
    ends = {end: parse_position("0,0" if _is_name(text) else text) for end, text in texts.items()}
    choices = {"depart_at": depart_at, "policy": policy, "seed": seed, "objective": objective}

    from app.cli.route_files import write_geojson, write_gpx
    from app.service.field_errors import validated
    from app.service.trips.requests import RouteRequest
    from app.service.voltway import open_voltway

    asked = {"vehicle": vehicle, "soc_pct": soc, "avoid": avoid, "arrive_by": arrive_by, **choices}
    asked["include"] = ["steps"] if steps else None
    validated(RouteRequest, asked | ends)
    with open_voltway(load_settings(data)) as voltway:
        with progress_display() as progress:
            network = voltway.prepare(progress)
        if network.demo:
            tell(DEMO_NOTICE, style="yellow")
        voltway.posteriors.catch_up()
        voltway.prices.refresh()
        ends |= {end: _look_up(voltway, text) for end, text in texts.items() if _is_name(text)}
        route = voltway.quotes.quote(validated(RouteRequest, asked | ends))
    if gpx:
        write_gpx(route, gpx)
    if geojson:
        write_geojson(route, geojson)
    if as_json:
        show_json(route)
    else:
        _show_steps(route)
        _show_route(route, soc)


def _is_name(text: str) -> bool:
    return any(map(str.isalpha, text)) and not re.fullmatch(r"[-+.\de ]+,[-+.\de ]+", text)


def _look_up(voltway: "Voltway", name: str) -> dict[str, float]:
    """Return the position of the place that best matches a name, and say which that is."""
    found = voltway.navigation.places.search(name, limit=1)["items"]
    if not found:
        raise InvalidInputError(
            f"No town, street or station is named {name!r}. Try another name, or give LAT,LON."
        )
    (place,) = found
    where = ", ".join(filter(None, (place["name"], place["town"])))
    tell(f"{name} is the {place['kind']} {where}, at {place['lat']},{place['lon']}.")
    return {"lat": place["lat"], "lon": place["lon"]}


def _show_steps(route: "RouteDocument") -> None:
    table, driven_m = Table(Column("km", justify="right", no_wrap=True), "Step", box=None), 0.0
    for step in (step for leg in route["legs"] for step in leg.get("steps", ())):
        table.add_row(f"{driven_m / 1_000:,.1f}", plain(step["instruction"]))
        driven_m += step["distance_m"]
    if table.rows:
        stdout.print(table)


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
