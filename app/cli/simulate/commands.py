"""Registers each simulation as a subcommand of `voltway simulate`."""

import typer

from app.cli.simulate.bookings import bookings
from app.cli.simulate.day import day
from app.cli.simulate.links import links
from app.cli.simulate.stations import stations
from app.cli.simulate.swaps import swaps
from app.cli.simulate.tours import tours

commands = typer.Typer(help="Compare policies in a simulated world.", no_args_is_help=True)
commands.command()(stations)
commands.command()(swaps)
commands.command()(bookings)
commands.command()(links)
commands.command()(tours)
commands.command()(day)
