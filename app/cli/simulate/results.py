"""Defines the options and the table output that all simulations share."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

import typer
from rich.table import Table

from app.cli.terminal import stdout


def _checked(path: Path | None) -> Path | None:
    if path is not None:
        from app.simulation.plots import check_plot_path

        check_plot_path(path)
    return path


Seed = Annotated[int, typer.Option(min=0, max=2**63 - 1, help="Makes the run repeatable.")]
Plot = Annotated[
    Path | None,
    typer.Option(metavar="FILE", callback=_checked, help="Draw the result as .png, .svg or .pdf."),
]


def show_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(title=title)
    for number, heading in enumerate(headings):
        table.add_column(heading, justify="right" if number else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_cell, row))
    stdout.print(table)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.1f}"
    return "-" if value is None else str(value)
