"""Defines `voltway demo fleet`, which drives simulated vehicles against a running demo."""

from typing import Annotated

import typer

commands = typer.Typer(help="Show the service at work on its demo map.", no_args_is_help=True)


@commands.command()
def fleet(
    url: Annotated[str, typer.Option(help="The demo server.")] = "http://127.0.0.1:8000",
    vehicles: Annotated[int, typer.Option(min=1, max=60, help="How many drive.")] = 8,
    minutes: Annotated[float, typer.Option(min=0, max=60, help="When to stop.")] = 10,
    speed: Annotated[int, typer.Option(min=1, max=600, help="Times faster than life.")] = 30,
    key: Annotated[
        str | None, typer.Option(envvar="VOLTWAY_KEY", help="An operator's key, if it has keys.")
    ] = None,
) -> None:
    """Drive simulated vehicles against a running demo, to watch in the console. One runs late."""
    from app.cli.demo.fleet import drive_fleet
    from app.cli.demo.server import demo_server

    with demo_server(url, key) as server:
        drive_fleet(server, vehicles, minutes * 60, speed)
