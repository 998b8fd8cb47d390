"""Adds the logged reports to the sufficient statistics in Redis, each exactly once.

Every process may run a learner. The statistics at a cursor depend on the log alone, and a batch is
added only if the cursor is still where the batch starts, so learners that race do no harm.
"""

from functools import cached_property
from pathlib import Path

from redis import Redis
from sqlalchemy import Connection, Engine

from app.learning.sufficient_statistics import add_up
from app.storage import report_log
from app.storage.checkpoint import Checkpoint
from app.storage.database import transaction
from app.storage.report_log import START, Cursor
from app.storage.statistics_store import StatisticsChanges, StatisticsStore
from app.vehicles.vehicle import Vehicle

_BATCH_REPORTS = 500
_BATCH_BYTES = 2**18
# A long rebuild is spread over several calls, so that a report never waits for all of it.
_BATCHES_PER_CALL = 10
_MIN_CHECKPOINT_GAP, _CHECKPOINT_SHARE = 200, 0.04


class Learner:
    """Keeps the sufficient statistics in Redis up to date with the report log in PostgreSQL."""

    def __init__(self, engine: Engine, redis: Redis, data_dir: Path | None = None) -> None:
        self._engine = engine
        self._redis = redis
        self._checkpoint = Checkpoint(data_dir) if data_dir else None
        self._checkpointed = 0  # the position of the last checkpoint that was seen or tried
        self.log_end = 0  # the position of the last report, when the log was last read

    def changes_since(self, cursor: Cursor) -> StatisticsChanges | None:
        """Advance Redis along the log, and return the statistics that changed after `cursor`.

        The result is None if there is nothing new. If `cursor` is no longer in the log, as after a
        restore, the changes run from `START` and replace all that the reader has.
        """
        store = self._store
        applied = store.cursor()
        with transaction(self._engine) as connection:
            # The log's end is read after Redis, so it is never behind a cursor from this log.
            end = report_log.end(connection)
            self.log_end = end.position
            if cursor == applied == end:
                return None
            is_sound = applied == end or report_log.holds(connection, applied)
            if not is_sound:
                store.clear()  # the database was restored from a backup, and Redis was not
            if applied != end:
                if applied == START or not is_sound:
                    self._resume_from_checkpoint(connection)
                self._catch_up(connection, end)
            is_held = is_sound if cursor == applied else report_log.holds(connection, cursor)
        return store.changes_since(cursor if is_held else START)

    def stored_position(self) -> int:
        """Return the number of reports that Redis includes."""
        return self._store.cursor().position

    def write_checkpoint(self) -> None:
        """Save the statistics if many reports have come since they were last saved.

        Its cost grows with what is known, and so does the gap between two checkpoints.
        """
        gap = max(_MIN_CHECKPOINT_GAP, _CHECKPOINT_SHARE * self.log_end)
        if self._checkpoint and abs(self.log_end - self._checkpointed) >= gap:
            self._checkpointed = self.log_end
            with transaction(self._engine) as connection:
                saved = self._saved_cursor(connection)
            if self.log_end - saved.position < gap:
                self._checkpointed = saved.position
            elif self._store.cursor().position - saved.position >= gap:
                self._checkpoint.save(self._store)

    def _saved_cursor(self, connection: Connection) -> Cursor:
        """Return the checkpoint's cursor, or START if there is none that is of this log."""
        saved = self._checkpoint.cursor() if self._checkpoint else START
        return saved if report_log.holds(connection, saved) else START

    def _resume_from_checkpoint(self, connection: Connection) -> None:
        if self._checkpoint and (saved := self._saved_cursor(connection)) != START:
            self._checkpoint.restore(self._store, saved)

    def reported_vehicles(self) -> list[Vehicle]:
        with transaction(self._engine) as connection:
            return report_log.vehicles(connection)

    @cached_property
    def _store(self) -> StatisticsStore:
        with transaction(self._engine) as connection:
            return StatisticsStore(self._redis, report_log.identity(connection))

    def _catch_up(self, connection: Connection, end: Cursor) -> None:
        for _ in range(_BATCHES_PER_CALL):
            applied = self._store.cursor()
            if applied.position >= end.position:
                return
            batch = report_log.read_after(
                connection, applied, limit=_BATCH_REPORTS, max_bytes=_BATCH_BYTES
            )
            self._store.add(add_up(batch.observations), since=applied, until=batch.until)
