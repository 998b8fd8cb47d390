"""Removes old trips, old positions and the raw bodies of old reports.

Every API worker does this in the background, so no deployment goes without it.
"""

import time
from datetime import timedelta

from sqlalchemy import Engine

from app.storage.database import transaction
from app.storage.fleet import erase_old_sightings
from app.storage.retention import blank_old_reports, remove_old_trips
from app.storage.tracks import remove_old_tracks

_REST_S = 60


class Retention:
    """Removes data that is older than `days`, in small batches."""

    def __init__(self, engine: Engine, days: float) -> None:
        self._engine = engine
        self._age = timedelta(days=days)
        self._rests_until = 0.0

    def remove_batch(self) -> int:
        """Remove one batch of each kind of old data, and return how many in all."""
        removed = 0
        for remove in (remove_old_trips, blank_old_reports, remove_old_tracks, erase_old_sightings):
            with transaction(self._engine) as connection:
                removed += remove(connection, self._age)
        return removed

    def keep_up(self) -> None:
        """Remove a batch, unless a recent one found nothing to remove. Call this often."""
        if time.monotonic() >= self._rests_until and not self.remove_batch():
            self._rests_until = time.monotonic() + _REST_S
