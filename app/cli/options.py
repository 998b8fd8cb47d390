"""Defines the options that the commands share, and loads the settings."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.errors import InvalidInputError

if TYPE_CHECKING:
    from app.settings import Settings

Data = Annotated[
    Path | None,
    typer.Option(
        "--data", metavar="DIR", help="The data folder; else VOLTWAY_DATA_DIR, or your user's."
    ),
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Read the file, and store nothing.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document, and nothing else.")]


def parse_position(text: str) -> dict[str, float]:
    """Parse LAT,LON into a position in the names of the API."""
    try:
        lat, lon = map(float, text.split(","))
    except ValueError:
        raise InvalidInputError(f"{text!r} must be LAT,LON, such as 33.448,-112.074.") from None
    return {"lat": lat, "lon": lon}


def load_settings(data_dir: Path | None) -> "Settings":
    """Load the settings from the environment, with `data_dir` overriding the data folder.

    The folder is created and tested for writing now, so that a long job does not fail at its end.
    """
    from tempfile import TemporaryFile

    from pydantic import ValidationError

    from app.settings import Settings

    try:
        settings = Settings() if data_dir is None else Settings(data_dir=data_dir)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InvalidInputError(f"VOLTWAY_{str(fault['loc'][0]).upper()}: {fault['msg']}") from None
    try:
        settings.data_dir.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=settings.data_dir).close()
    except OSError as error:
        raise InvalidInputError(
            f"Cannot write to the data folder {settings.data_dir}: {error.strerror}. "
            "Choose another with --data."
        ) from error
    return settings
