"""Stores the Locations, Tariffs, Sessions and CDRs of partners, each as it was sent.

A key is the object's party and id in lower case, as in `nl-abc-loc1`.
"""

from collections.abc import Collection
from typing import Any, Literal, NamedTuple
from uuid import UUID

import orjson
from sqlalchemy import Connection, text

Module = Literal["locations", "tariffs", "sessions", "cdrs"]
Document = dict[str, Any]


class StoredObject(NamedTuple):
    """An object, with the latest time at which it says that it changed."""

    key: str
    document: Document
    updated_s: float
    tariff_keys: Collection[str] = ()  # that a Location refers to


_THESE = "partner_id = :partner_id AND module = :module AND key = ANY(:keys)"
_READ = f"SELECT key, document, updated_s, tariff_keys FROM roaming_objects WHERE {_THESE}"
_WRITE = text("""
    INSERT INTO roaming_objects AS old
        (partner_id, module, key, document, updated_s, tariff_keys, is_unmerged)
    SELECT :partner_id, :module, given.*, CAST(:module AS text) = 'locations'
    FROM jsonb_to_recordset(CAST(:rows AS jsonb))
        AS given (key text, document text, updated_s float8, tariff_keys text[])
    ORDER BY key COLLATE "C"
    ON CONFLICT (partner_id, module, key) DO UPDATE SET document = excluded.document,
        updated_s = excluded.updated_s, tariff_keys = excluded.tariff_keys,
        is_unmerged = excluded.is_unmerged
    WHERE excluded.updated_s >= old.updated_s AND old.module <> 'cdrs'
        AND (old.module = 'locations' OR old.document <> excluded.document)
    RETURNING key
""")
_REPRICE = text("""
    UPDATE roaming_objects SET is_unmerged = true
    WHERE partner_id = :partner_id AND module = 'locations' AND key = ANY(ARRAY(
        SELECT key FROM roaming_objects
        WHERE partner_id = :partner_id AND tariff_keys && CAST(:keys AS text[])
        ORDER BY key FOR UPDATE
    ))
""")
_UNMERGED = text("""
    SELECT partner_id, key FROM roaming_objects WHERE is_unmerged
    ORDER BY partner_id, key LIMIT :limit FOR UPDATE SKIP LOCKED
""")
_MERGED = text(f"UPDATE roaming_objects SET is_unmerged = false WHERE {_THESE}")
_REMOVE_OLD = text("""
    DELETE FROM roaming_objects
    WHERE partner_id = :partner_id AND module IN ('sessions', 'cdrs') AND updated_s < :before_s
""")


def read_objects(
    connection: Connection,
    partner_id: UUID,
    module: Module,
    keys: Collection[str],
    *,
    lock: bool = False,
) -> dict[str, StoredObject]:
    query = text(_READ + " ORDER BY key FOR UPDATE" * lock)
    rows = connection.execute(query, _these(partner_id, module, keys))
    return {key: StoredObject(key, orjson.loads(sent), *rest) for key, sent, *rest in rows}


def write_objects(
    connection: Connection, partner_id: UUID, module: Module, given: Collection[StoredObject]
) -> set[str]:
    """Add or replace objects, and return the keys of those that were written.

    A stored object stays if it is newer, and a CDR always does. A Location is marked as unmerged
    when it is written, and when a Tariff that it refers to is.
    """
    rows = {
        each.key: each._asdict() | {"document": orjson.dumps(each.document).decode()}
        for each in sorted(given, key=lambda each: each.updated_s)
    }
    values = {"partner_id": partner_id, "module": module}
    encoded = orjson.dumps(list(rows.values()), default=list).decode()
    written = set(connection.scalars(_WRITE, values | {"rows": encoded}))
    if module == "tariffs" and written:
        connection.execute(_REPRICE, _these(partner_id, module, written))
    return written


def delete_tariff(connection: Connection, partner_id: UUID, key: str) -> bool:
    """Delete a Tariff, and return whether it existed."""
    this = _these(partner_id, "tariffs", [key])
    if found := connection.execute(
        text(f"DELETE FROM roaming_objects WHERE {_THESE}"), this
    ).rowcount:
        connection.execute(_REPRICE, this)
    return bool(found)


def lock_unmerged(connection: Connection, limit: int) -> tuple[UUID, list[str]] | None:
    """Lock some Locations of one partner that have yet to be merged, and return whose and which."""
    rows = connection.execute(_UNMERGED, {"limit": limit}).all()
    return (rows[0][0], [key for owner, key in rows if owner == rows[0][0]]) if rows else None


def mark_merged(connection: Connection, partner_id: UUID, keys: Collection[str]) -> None:
    connection.execute(_MERGED, _these(partner_id, "locations", keys))


def count_objects(connection: Connection, partner_id: UUID) -> int:
    query = text("SELECT count(*) FROM roaming_objects WHERE partner_id = :partner_id")
    return int(connection.execute(query, {"partner_id": partner_id}).scalar_one())


def remove_old_objects(connection: Connection, partner_id: UUID, before_s: float) -> None:
    """Delete the Sessions and CDRs that last changed before a time."""
    connection.execute(_REMOVE_OLD, {"partner_id": partner_id, "before_s": before_s})


def _these(partner_id: UUID, module: Module, keys: Collection[str]) -> dict[str, object]:
    return {"partner_id": partner_id, "module": module, "keys": list(keys)}
