"""Stores each partner's charge points (EVSEs), with their status and the pool that each is in.

A change of status is one statement, which also asks for its station to be counted again. Counting
is left to the background, where many changes share the work.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple
from uuid import UUID

import orjson
from sqlalchemy import Connection, text

from app.stations.outages import BROKEN_STATUSES
from app.storage.ledger import PoolKey
from app.storage.live_status import PoolCount

_RECOUNTS_AT_ONCE = 1_000


class Evse(NamedTuple):
    """A charge point. `key` is its uid in lower case, and `heard_s` when its status last held."""

    location_key: str
    key: str
    uid: str
    is_reservable: bool
    status: str
    updated_s: float
    heard_s: float


class Counted(NamedTuple):
    """A station's charge points by pool, and when the newest of their statuses was heard."""

    pools: dict[str, PoolCount]
    heard_s: float


_RECOUNT = (
    "INSERT INTO status_recounts SELECT DISTINCT station_id FROM {} WHERE station_id IS NOT NULL"
)
_OF_LOCATIONS = "partner_id = :partner_id AND location_key = ANY(:keys)"
_SET_STATUS = text(f"""
    WITH changed AS (
        UPDATE roaming_evses SET status = :status, updated_s = :updated_s, heard_s = :heard_s
        WHERE partner_id = :partner_id AND location_key = :location_key AND key = :key
            AND updated_s <= :updated_s
        RETURNING station_id
    ), asked AS ({_RECOUNT.format("changed")})
    SELECT count(*) FROM changed
""")
_READ = text(f"SELECT {', '.join(Evse._fields)} FROM roaming_evses WHERE {_OF_LOCATIONS}")
_ASK = text(_RECOUNT.format(f"(SELECT * FROM roaming_evses WHERE {_OF_LOCATIONS}) these"))
_REPLACE = text(f"""
    WITH given AS (
        SELECT * FROM jsonb_to_recordset(CAST(:rows AS jsonb)) AS given (location_key text,
            key text, uid text, is_reservable boolean, status text, updated_s float8,
            heard_s float8)
    ), gone AS (
        DELETE FROM roaming_evses WHERE {_OF_LOCATIONS}
            AND (location_key, key) NOT IN (SELECT location_key, key FROM given)
    )
    INSERT INTO roaming_evses AS old (partner_id, {", ".join(Evse._fields)})
    SELECT :partner_id, * FROM given
    ON CONFLICT (location_key, key, partner_id) DO UPDATE SET uid = excluded.uid,
        is_reservable = excluded.is_reservable,
        updated_s = greatest(old.updated_s, excluded.updated_s),
        status = CASE WHEN old.updated_s > excluded.updated_s
            THEN old.status ELSE excluded.status END,
        heard_s = greatest(old.heard_s, excluded.heard_s)
""")
_PLACE = text(f"""
    UPDATE roaming_evses SET station_id = place -> location_key -> key ->> 0,
        pool = place -> location_key -> key ->> 1
    FROM (SELECT CAST(:places AS jsonb) AS place) given WHERE {_OF_LOCATIONS}
""")
_TAKE_RECOUNTS = text("""
    DELETE FROM status_recounts
    WHERE ctid = ANY(ARRAY(SELECT ctid FROM status_recounts LIMIT :limit))
    RETURNING station_id
""")
_COUNT = text("""
    SELECT station_id, pool, max(heard_s), count(*) FILTER (WHERE status = 'AVAILABLE'),
        count(*) FILTER (WHERE status IN ('CHARGING', 'RESERVED', 'BLOCKED')),
        count(*) FILTER (WHERE status = ANY(:broken))
    FROM roaming_evses WHERE station_id = ANY(:ids) GROUP BY station_id, pool
""")
_STATIONS = text(f"SELECT DISTINCT station_id FROM roaming_evses WHERE {_OF_LOCATIONS}")
_FORGET = text(f"""
    WITH gone AS (DELETE FROM roaming_evses WHERE partner_id = :partner_id RETURNING station_id)
    {_RECOUNT.format("gone")}
""")
_TO_RESERVE = text("""
    SELECT partner_id, location_key, uid FROM roaming_evses evse
    WHERE station_id = :station_id AND pool = :pool AND is_reservable AND status <> ALL(:broken)
        AND partner_id IN (SELECT id FROM roaming_partners WHERE status = 'connected')
    ORDER BY EXISTS (
        SELECT FROM operator_holds
        WHERE state <> 'ended' AND location_key = evse.location_key AND evse_uid = evse.uid
    ), status <> 'AVAILABLE', location_key, key
    LIMIT 1
""")


def set_status(connection: Connection, partner_id: UUID, evse: Evse) -> bool:
    """Change only a charge point's status. Return False if it is unknown, or has a newer one."""
    return bool(connection.scalar(_SET_STATUS, evse._asdict() | {"partner_id": partner_id}))


def read_evses(connection: Connection, partner_id: UUID, location_key: str) -> dict[str, Evse]:
    rows = connection.execute(_READ, {"partner_id": partner_id, "keys": [location_key]})
    return {row.key: Evse(*row) for row in rows}


def replace_evses(
    connection: Connection, partner_id: UUID, location_keys: Collection[str], given: list[Evse]
) -> None:
    """Make these the charge points of some locked Locations. A newer stored status stays."""
    these = {"partner_id": partner_id, "keys": list(location_keys)}
    rows = {(evse.location_key, evse.key): evse._asdict() for evse in given}
    connection.execute(_ASK, these)
    connection.execute(_REPLACE, these | {"rows": orjson.dumps(list(rows.values())).decode()})


def place_evses(
    connection: Connection, partner_id: UUID, places: Mapping[str, Mapping[str, PoolKey]]
) -> None:
    """Store the pool of each charge point of some Locations. One that is left out is in none."""
    these = {"partner_id": partner_id, "keys": list(places)}
    connection.execute(_ASK, these)
    connection.execute(_PLACE, these | {"places": orjson.dumps(places).decode()})
    connection.execute(_ASK, these)


def forget_evses(connection: Connection, partner_id: UUID) -> None:
    connection.execute(_FORGET, {"partner_id": partner_id})


def stations_of_location(connection: Connection, partner_id: UUID, key: str) -> list[str]:
    found = connection.scalars(_STATIONS, {"partner_id": partner_id, "keys": [key]})
    return list(filter(None, found))


def has_recounts(connection: Connection) -> bool:
    return bool(connection.scalar(text("SELECT EXISTS (SELECT FROM status_recounts)")))


def recount(connection: Connection, now_s: float) -> dict[str, Counted]:
    """Count the charge points of a batch of the stations that are due, and return them by id."""
    ids = set(connection.scalars(_TAKE_RECOUNTS, {"limit": _RECOUNTS_AT_ONCE}))
    pools: dict[str, dict[str, PoolCount]] = defaultdict(dict)
    heard_s: dict[str, float] = {}
    rows = connection.execute(_COUNT, {"ids": list(ids), "broken": list(BROKEN_STATUSES)})
    for station_id, pool, at_s, *counts in rows:
        pools[station_id][pool] = PoolCount(*counts)
        heard_s[station_id] = max(at_s, heard_s.get(station_id, 0))
    return {key: Counted(pools[key], heard_s.get(key, now_s)) for key in ids}


def evse_to_reserve(connection: Connection, pool: PoolKey) -> tuple[UUID, str, str] | None:
    """Return the partner, the Location's key and the uid of a pool's best point to reserve."""
    values = {"station_id": pool[0], "pool": pool[1], "broken": list(BROKEN_STATUSES)}
    row = connection.execute(_TO_RESERVE, values).first()
    return (row.partner_id, row.location_key, row.uid) if row else None
