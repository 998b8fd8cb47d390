"""Defines `voltway worker`, which runs background jobs."""

from app.cli.options import Data, Json, load_settings
from app.cli.terminal import show, show_json


def worker(data: Data = None, as_json: Json = False) -> None:
    """Run background jobs, such as training and webhooks, until stopped.

    With the embedded PostgreSQL, `serve` already starts a worker of its own.
    """
    settings = load_settings(data)

    from app.service.training.jobs import run_worker

    if as_json:
        show_json({"train_schedule": settings.train_schedule})
    else:
        show(f"Waiting for jobs. Training schedule: {settings.train_schedule}. Ctrl-C stops it.")
    run_worker(settings)
