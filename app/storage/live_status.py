"""Stores the latest live status of each station, and the waits sampled from its history.

Writers take one advisory lock, and no lock of the ledger's. Points that are out of order reach the
ledger afterwards, through `app.storage.outages`.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import orjson
from sqlalchemy import Connection, func, select, text

from app.learning.stations.live_status import USEFUL_S, sampled_waits
from app.learning.stations.queue_prior import RAPID_KW
from app.stations.outages import installed
from app.stations.station import Station
from app.storage.ledger import PoolKey

# Learning takes time in proportion to the stations that it knows. So beyond this many, only the
# history of those that the fleet books is sampled.
MAX_WATCHED = 1_000

_WRITERS_LOCK = int.from_bytes(b"status")
_SAMPLES_AT_ONCE = 2_000


class PoolCount(NamedTuple):
    """The units of a pool that are known to be free, taken and out of order."""

    free: int
    taken: int
    out_of_order: int


class PoolStatus(NamedTuple):
    """A pool's counts, and whether others' vehicles fill it, which is None if that is not known."""

    free: int
    taken: int
    out_of_order: int
    is_full: bool | None


class News(NamedTuple):
    """What has been heard of one station's pools, by their names."""

    station: Station
    pools: Mapping[str, PoolCount]
    heard_s: float


class Status(NamedTuple):
    """A station's latest status. Its history has been sampled up to `sampled_s`."""

    station_id: str
    pools: dict[str, PoolStatus]
    heard_s: float
    is_full: bool | None = None
    sampled_s: float = 0.0
    is_watched: bool = False

    @property
    def out_of_order(self) -> dict[str, int]:
        return {name: pool.out_of_order for name, pool in self.pools.items() if pool.out_of_order}


_READ = text("""
    SELECT station_id, pools, heard_s, is_full, sampled_s, is_watched
    FROM station_status WHERE station_id = ANY(:ids)
""")
_WRITE = text("""
    INSERT INTO station_status AS old
        (station_id, pools, heard_s, is_full, sampled_s, is_watched, has_new_outage)
    SELECT * FROM jsonb_to_recordset(CAST(:rows AS jsonb)) AS given (station_id text, pools jsonb,
        heard_s float8, is_full boolean, sampled_s float8, is_watched boolean, is_new boolean)
    ON CONFLICT (station_id) DO UPDATE SET pools = excluded.pools, heard_s = excluded.heard_s,
        is_full = excluded.is_full, sampled_s = excluded.sampled_s,
        is_watched = excluded.is_watched, changed = pg_current_xact_id(),
        has_new_outage = old.has_new_outage OR excluded.has_new_outage
""")
_CHANGES = text("""
    SELECT CAST(pg_snapshot_xmin(pg_current_snapshot()) AS text), station_id, pools, heard_s
    FROM (SELECT) one LEFT JOIN station_status
        ON changed >= CAST(:horizon AS xid8) AND heard_s > :since_s
""")
_BOOKED = text("""
    SELECT station_id, pool, count(*) FILTER (
        WHERE (checked_in_at IS NOT NULL AND starts_at < to_timestamp(:now_s + 900))
            OR operator_status = 'confirmed')
    FROM reservations
    WHERE holds AND station_id = ANY(:ids) AND ends_at > to_timestamp(:now_s) GROUP BY 1, 2
""")
_WATCHED = text("SELECT count(*) FROM (SELECT FROM station_status WHERE is_watched LIMIT :max) w")
_ADD_SAMPLE = text("INSERT INTO status_samples VALUES (:station_id, :at_s, :wait_s)")
_TAKE_SAMPLES = text("""
    DELETE FROM status_samples
    WHERE ctid = ANY(ARRAY(SELECT ctid FROM status_samples LIMIT :limit FOR UPDATE SKIP LOCKED))
    RETURNING station_id, at_s, wait_s
""")


def lock_status(connection: Connection) -> None:
    """Wait for the other writers of status."""
    connection.execute(select(func.pg_advisory_xact_lock(_WRITERS_LOCK)))


def read_status(connection: Connection, ids: Collection[str]) -> dict[str, Status]:
    rows = connection.execute(_READ, {"ids": list(ids)})
    return {key: Status(key, _pools(pools), *rest) for key, pools, *rest in rows}


def read_status_changes(
    connection: Connection, horizon: str, now_s: float
) -> tuple[list[Status], str]:
    """Return the recent statuses written since `horizon`, as in `ledger.read_changes`."""
    rows = connection.execute(_CHANGES, {"horizon": horizon, "since_s": now_s - USEFUL_S}).all()
    return [Status(key, _pools(pools), at_s) for _, key, pools, at_s in rows if key], rows[0][0]


def write_status(connection: Connection, heard: Collection[News], now_s: float) -> None:
    """Replace some stations' statuses, and sample the spells that this ends.

    The caller has called `lock_status`.
    """
    ids = [news.station.id for news in heard]
    earlier = read_status(connection, ids)
    found = connection.execute(_BOOKED, {"ids": ids, "now_s": now_s})
    ours = {(station_id, pool): count for station_id, pool, count in found}
    booked = {station_id for station_id, _ in ours}
    room = MAX_WATCHED - connection.execute(_WATCHED, {"max": MAX_WATCHED}).scalar_one()
    rows, samples = [], []
    for news in heard:
        key = news.station.id
        old = earlier.get(key) or Status(key, {}, now_s)
        new, waits = _following(old, news, ours, now_s)
        if waits and (old.is_watched or key in booked or room > 0):
            room -= not old.is_watched
            new = new._replace(is_watched=True)
            samples += [{"station_id": key, "at_s": at_s, "wait_s": wait} for at_s, wait in waits]
        pools = {name: tuple(pool) for name, pool in new.pools.items()}
        is_new = new.out_of_order != old.out_of_order
        rows.append(new._asdict() | {"pools": pools, "is_new": is_new})
    connection.execute(_WRITE, {"rows": orjson.dumps(rows).decode()})
    if samples:
        connection.execute(_ADD_SAMPLE, samples)


def take_samples(connection: Connection) -> list[tuple[str, float, float]]:
    """Remove and return a batch of sampled waits, each with its station and its arrival."""
    rows = connection.execute(_TAKE_SAMPLES, {"limit": _SAMPLES_AT_ONCE})
    return [(station_id, at_s, wait_s) for station_id, at_s, wait_s in rows]


def forget_status(connection: Connection, ids: Collection[str]) -> None:
    statement = text("DELETE FROM station_status WHERE station_id = ANY(:ids)")
    connection.execute(statement, {"ids": list(ids)})


def _following(
    old: Status, news: News, ours: Mapping[PoolKey, int], now_s: float
) -> tuple[Status, list[tuple[float, float]]]:
    """Return the status that follows `old`, and the waits sampled since."""
    station, sizes = news.station, installed(news.station)
    pools = {
        name: PoolStatus(*count, _is_full(count, sizes[name], ours.get((station.id, name), 0)))
        for name, count in news.pools.items()
        if name in sizes
    }
    is_full = _are_full(pools, _queued_for(station, sizes))
    new = old._replace(pools=pools, heard_s=news.heard_s, is_full=is_full, sampled_s=now_s)
    if old.is_full and is_full:
        return new._replace(sampled_s=old.sampled_s), []
    if old.is_full is None or is_full is None:
        return new, []
    return new, sampled_waits(old.sampled_s, now_s, is_full=old.is_full)


def _is_full(count: PoolCount, size: int, ours: int) -> bool | None:
    if count.free:
        return False
    if not count.taken or count.taken + count.out_of_order < size:
        return None
    # The ledger knows when our own vehicles will leave, so they are no queue.
    return count.taken > ours


def _queued_for(station: Station, sizes: Counter[str]) -> Iterable[str]:
    """Return the pools that the station's one queue is for: its rapid ones, if it has any."""
    return {each.pool for each in station.chargers if each.kw >= RAPID_KW} or sizes


def _are_full(pools: Mapping[str, PoolStatus], names: Iterable[str]) -> bool | None:
    states = {pools[name].is_full if name in pools else None for name in names}
    return False if False in states else None if states != {True} else True


def _pools(stored: Mapping[str, tuple[int, int, int, bool | None]]) -> dict[str, PoolStatus]:
    return {name: PoolStatus(*figures) for name, figures in stored.items()}
