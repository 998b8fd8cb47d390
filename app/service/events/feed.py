"""Reads the feed of events."""

from sqlalchemy import Engine

from app.settings import Settings


class Events:
    """The use cases for the feed of events."""

    def __init__(self, engine: Engine, settings: Settings) -> None:
        self._engine = engine

    def keep_up(self) -> None:
        """Do the feed's background work. Every worker calls this often."""
