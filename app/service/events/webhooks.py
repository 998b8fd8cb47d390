"""Registers the servers that events are pushed to."""

from sqlalchemy import Engine

from app.settings import Settings


class Webhooks:
    """The use cases for webhooks."""

    def __init__(self, engine: Engine, settings: Settings) -> None:
        self._engine = engine
