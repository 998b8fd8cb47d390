"""Stores the log of reports in PostgreSQL, from which everything learned can be rebuilt."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pydantic import TypeAdapter
from sqlalchemy import Connection, func, select, update
from sqlalchemy.dialects.postgresql import insert

from app.learning.report import Observation, Receipt, ValidationResult
from app.storage.schema import report_log, reports
from app.vehicles.vehicle import Vehicle

FORMAT_VERSION = 1

_OBSERVATIONS = TypeAdapter(list[Observation])
_ITEMS_AT_ONCE = 1_000
_encode = json.JSONEncoder(sort_keys=True, separators=(",", ":")).encode


class Cursor(NamedTuple):
    """A place in the log, just after the report at `position`.

    The token tells that report from another that took its position after a restore.
    """

    position: int
    token: str


START = Cursor(0, "")


class Batch(NamedTuple):
    """The observations of consecutive reports, and the cursor of the last of them."""

    observations: list[Observation]
    until: Cursor


class Sent(NamedTuple):
    """A report as it was sent: its identifying key, its JSON, and the digest of that JSON."""

    key: str
    body: str
    digest: str

    @classmethod
    def of(cls, key: str, parts: Mapping[str, object]) -> "Sent":
        """Encode a report so that equal reports get equal digests, whatever their fields' order."""
        fields = (f"{_encode(name)}:{''.join(_in_pieces(parts[name]))}" for name in sorted(parts))
        body = f"{{{','.join(fields)}}}"
        return cls(key, body, hashlib.sha256(body.encode()).hexdigest())


class Logged(NamedTuple):
    """What the log holds for answering a repeat of a report: its digest and its receipt."""

    digest: str
    receipt: Receipt


def _in_pieces(value: object) -> Iterator[str]:
    """Encode a value as JSON, a long list in pieces, since the encoder blocks all other threads."""
    if not isinstance(value, list):
        yield _encode(value)
        return
    yield "["
    for first in range(0, len(value), _ITEMS_AT_ONCE):
        yield "," * bool(first) + _encode(value[first : first + _ITEMS_AT_ONCE])[1:-1]
    yield "]"


def identity(connection: Connection) -> str:
    """Return an id for this log, which differs even for a copy of the database under a new name."""
    log_id, database = connection.execute(select(report_log.c.id, func.current_database())).one()
    return hashlib.sha256(f"{log_id}/{database}".encode()).hexdigest()[:16]


def find(connection: Connection, key: str) -> Logged | None:
    """Return the digest and the receipt of the report with this key, if it is in the log."""
    query = select(reports.c.digest, reports.c.receipt).where(reports.c.key == key)
    row = connection.execute(query).first()
    return Logged(row.digest, Receipt.model_validate_json(row.receipt)) if row else None


def vehicles(connection: Connection) -> list[Vehicle]:
    """Return every vehicle model that has made a report."""
    documents = connection.scalars(select(reports.c.vehicle).distinct())
    return [Vehicle.model_validate(document) for document in documents if document]


def store(
    connection: Connection, sent: Sent, vehicle: Vehicle | None, result: ValidationResult
) -> Logged | None:
    """Insert a report and return None, or return the earlier report if the key is taken.

    After an insert, the caller must call `append` in the same transaction.
    """
    row = sent._asdict() | {
        "format": FORMAT_VERSION,
        "vehicle": vehicle.model_dump(mode="json") if vehicle else None,
        "observations": _OBSERVATIONS.dump_json(result.observations).decode(),
        "receipt": result.receipt.model_dump_json(),
    }
    added = connection.scalar(
        insert(reports).on_conflict_do_nothing().returning(reports.c.key), row
    )
    return None if added else find(connection, sent.key)


def add_observations(
    connection: Connection, key: str, vehicle: Vehicle | None, observations: list[Observation]
) -> None:
    """Log what was observed by other means than a vehicle's report. Commit at once."""
    result = ValidationResult(observations, Receipt(accepted=len(observations), rejected=()))
    if store(connection, Sent.of(key, {}), vehicle, result) is None:
        append(connection, key)


def append(connection: Connection, key: str) -> None:
    """Give a stored report the next position. Commit at once, since other reports wait.

    The lock lasts until the commit, so positions have no gaps and become visible in order. With a
    sequence, a learner could pass a report that had not been committed yet.
    """
    connection.execute(select(report_log).with_for_update())
    last = select(func.coalesce(func.max(reports.c.position), 0)).correlate(None).scalar_subquery()
    connection.execute(update(reports).where(reports.c.key == key).values(position=last + 1))


def end(connection: Connection) -> Cursor:
    """Return the cursor of the last report, or `START` if the log is empty."""
    query = select(reports.c.position, reports.c.token).where(reports.c.position > 0)
    row = connection.execute(query.order_by(reports.c.position.desc()).limit(1)).first()
    return Cursor(row.position, str(row.token)) if row else START


def backlog(connection: Connection, position: int) -> tuple[int, float]:
    """Return how many reports follow `position`, and the age in seconds of the first of them."""
    age_s = func.date_part("epoch", func.now() - reports.c.received_at)
    first_s = connection.scalar(select(age_s).where(reports.c.position == position + 1))
    return max(end(connection).position - position, 0), max(first_s or 0.0, 0.0)


def holds(connection: Connection, cursor: Cursor) -> bool:
    """Return whether `cursor` is still a place in this log, which after a restore it may not be."""
    query = select(reports.c.token).where(reports.c.position == cursor.position)
    return cursor == START or str(connection.scalar(query)) == cursor.token


def read_after(connection: Connection, cursor: Cursor, *, limit: int, max_bytes: int) -> Batch:
    """Return the observations of up to `limit` reports that follow `cursor`.

    The batch ends early with the report that takes it past `max_bytes`.
    """
    size = func.octet_length(reports.c.observations)
    before = func.sum(size).over(order_by=reports.c.position) - size
    ahead = (
        select(reports.c.position, reports.c.token, reports.c.observations, before.label("before"))
        .where(reports.c.position.between(cursor.position + 1, cursor.position + limit))
        .subquery()
    )
    query = select(ahead).where(ahead.c.before < max_bytes).order_by(ahead.c.position)
    rows = connection.execute(query).all()
    observations = [seen for row in rows for seen in _OBSERVATIONS.validate_json(row.observations)]
    until = Cursor(rows[-1].position, str(rows[-1].token)) if rows else cursor
    return Batch(observations, until)
