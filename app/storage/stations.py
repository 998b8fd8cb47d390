"""Stores stations, and keeps their pools in the ledger in step with them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import orjson
from sqlalchemy import Connection, Text, cast, delete, func, or_, select, text
from sqlalchemy.dialects.postgresql import JSONB, JSONPATH

from app.connectors import Connector
from app.roads.geo import METRES_PER_DEGREE, Box, Point
from app.stations.outages import working_part
from app.stations.station import Station
from app.storage import ledger
from app.storage.catalogue import read_catalogue, write_catalogue
from app.storage.live_status import forget_status
from app.storage.refitting import Change, follow_guarantees, follow_rules, make_room
from app.storage.schema import deleted_stations, pools, stations


class StoredStation(NamedTuple):
    """A station as it is listed, whether it belongs to the demo, and its broken units by pool."""

    listed: Station
    demo: bool
    out_of_order: dict[str, int] | None

    @property
    def station(self) -> Station:
        """The station without the units that are out of order."""
        return working_part(self.listed, self.out_of_order)

    @property
    def sizes(self) -> dict[ledger.PoolKey, int]:
        """The number of units that work, by pool."""
        return {(pool.station_id, pool.name): pool.size for pool in self.station.pools()}


class StationChanges(NamedTuple):
    """The stations that were added, changed or deleted after some version."""

    documents: list[tuple[str, bool]]  # of each station that is new or changed: JSON, and `demo`
    deleted: set[str]
    out_of_order: Mapping[str, dict[str, int]] = {}  # by station, and then by pool

    def stations(self, *, with_demo: bool) -> Iterator[Station]:
        """Parse the stations lazily, as a large register's objects take hundreds of megabytes."""
        wanted = (document for document, demo in self.documents if with_demo or not demo)
        return map(Station.model_validate_json, wanted)

    def working(self, *, with_demo: bool) -> Iterator[Station]:
        """Yield the stations without the units that are out of order."""
        for station in self.stations(with_demo=with_demo):
            yield working_part(station, self.out_of_order.get(station.id))


class StationFilter(NamedTuple):
    """Selects stations to list. One charger must match both `connector` and `min_kw`."""

    bbox: Box | None = None
    connector: Connector | None = None
    min_kw: float | None = None


_READ = text(
    "SELECT id, CAST(document AS text), demo, out_of_order FROM stations WHERE id = ANY(:ids)"
)
# OFFSET 0 keeps each subquery a look-up in an index, whatever the planner's statistics say.
_AROUND = text("""
    WITH found AS (
        SELECT id
        FROM unnest(CAST(:lats AS float8[]), CAST(:lons AS float8[])) AS place (north, east),
            LATERAL (
                SELECT id FROM stations WHERE lat BETWEEN north - :degrees AND north + :degrees
                    AND lon BETWEEN east - :degrees / greatest(cosd(north), 0.01)
                        AND east + :degrees / greatest(cosd(north), 0.01)
                OFFSET 0
            ) near
        UNION SELECT id FROM stations WHERE id = ANY(:keys)
        UNION SELECT station_id FROM station_listings WHERE lower(key) = ANY(:lowered)
    )
    SELECT id FROM found UNION SELECT annex.id FROM found, LATERAL (
        SELECT id FROM stations
        WHERE id > left(found.id, 160) || '~' AND id < left(found.id, 160) || chr(127) OFFSET 0
    ) annex
""")
_UPSERT_STATIONS = text("""
    INSERT INTO stations (id, document, demo, source, version)
    SELECT document ->> 'id', document, :demo, :source, :version
    FROM jsonb_array_elements(CAST(:documents AS jsonb)) AS given (document)
    ON CONFLICT (id) DO UPDATE SET document = excluded.document, demo = excluded.demo,
        source = excluded.source, version = excluded.version
    WHERE (stations.document, stations.demo) <> (excluded.document, excluded.demo)
    -- The subquery sees the table as it was before this statement. It is left out for a new row,
    -- whose xmax is 0, since it would scan the whole of a table that was last analysed when empty.
    RETURNING id, CASE WHEN xmax <> 0
        THEN (SELECT document FROM stations earlier WHERE earlier.id = stations.id) END
""")
_UPSERT_POOLS = text("""
    INSERT INTO pools (station_id, name, size)
    SELECT pool ->> 0, pool ->> 1, CAST(pool ->> 2 AS integer)
    FROM jsonb_array_elements(CAST(:pools AS jsonb)) AS given (pool)
    ON CONFLICT (station_id, name) DO UPDATE SET size = excluded.size
""")


def read_station(connection: Connection, station_id: str) -> StoredStation | None:
    return read_stations(connection, [station_id]).get(station_id)


def read_stations(connection: Connection, ids: Collection[str]) -> dict[str, StoredStation]:
    """Return those of these stations that exist, by id."""
    rows = connection.execute(_READ, {"ids": list(ids)})
    return {key: StoredStation(Station.model_validate_json(it), *rest) for key, it, *rest in rows}


def stations_around(
    connection: Connection, places: Sequence[Point], within_m: float, keys: Collection[str]
) -> list[str]:
    """Return the ids of the stations near any of the places, or known by any of the keys.

    Their annexes are included. A listing's key may be in any case.
    """
    values = {
        "lats": [place.lat for place in places],
        "lons": [place.lon for place in places],
        "degrees": within_m / METRES_PER_DEGREE,
        "keys": list(keys),
        "lowered": [key.lower() for key in keys],
    }
    return list(connection.scalars(_AROUND, values))


def read_time_zones(connection: Connection, ids: Collection[str]) -> dict[str, str]:
    """Return the time zone of each of these stations that exists."""
    query = select(stations.c.document).where(stations.c.id == func.any(list(ids)))
    found = map(Station.model_validate, connection.scalars(query))
    return {station.id: station.local_zone for station in found}


def read_station_changes(connection: Connection, after_version: int = -1) -> StationChanges:
    """Return the changes after a catalogue's `stations_version`, or by default all stations."""
    row, gone = stations.c, deleted_stations.c
    changed = select(row.id, cast(row.document, Text), row.demo, row.out_of_order)
    documents = connection.execute(
        changed.where(row.version > after_version).order_by(row.id)
    ).all()
    deleted = set(connection.scalars(select(gone.id).where(gone.version > after_version)))
    return StationChanges(
        documents=[(document, demo) for _, document, demo, _ in documents],
        deleted=deleted.difference(station_id for station_id, *_ in documents),
        out_of_order={station_id: broken for station_id, *_, broken in documents if broken},
    )


def list_stations(
    connection: Connection, wanted: StationFilter, *, after: str | None, limit: int
) -> list[Station]:
    row = stations.c
    query = select(row.document).where(row.id > (after or "")).order_by(row.id).limit(limit)
    if box := wanted.bbox:
        sides = row.lon >= box.west, row.lon <= box.east
        query = query.where(row.lat.between(box.south, box.north))
        query = query.where(*sides) if box.west <= box.east else query.where(or_(*sides))
    if wanted.connector or wanted.min_kw:
        path = '$.chargers[*] ? (@.kw >= $kw && ($plug == "" || @.connectors[*] == $plug))'
        given = cast({"kw": wanted.min_kw or 0, "plug": wanted.connector or ""}, JSONB)
        query = query.where(func.jsonb_path_exists(row.document, cast(path, JSONPATH), given))
    return [Station.model_validate(document) for document in connection.scalars(query)]


def station_ids(connection: Connection, *, demo: bool) -> list[str]:
    """Return the ids of the demo's stations, or of all the others."""
    return list(connection.scalars(select(stations.c.id).where(stations.c.demo == demo)))


_UNCHANGED = text("SELECT count(*) FROM stations WHERE id = ANY(:ids) AND version <= :version")


def changed_since(connection: Connection, ids: Collection[str], version: int) -> bool:
    """Return whether any of these stations has been changed or deleted after `version`."""
    same: int = connection.scalar(_UNCHANGED, {"ids": list(ids), "version": version})
    return same != len(ids)


def put_stations(
    connection: Connection, given: Sequence[Station], *, source: str, demo: bool = False
) -> None:
    """Add or replace stations, and move or cancel the reservations that no longer fit."""
    version = read_catalogue(connection, lock=True).stations_version + 1
    documents = "[" + ",".join(station.model_dump_json() for station in given) + "]"
    values = {"documents": documents, "demo": demo, "source": source, "version": version}
    changed = {row[0]: row[1] for row in connection.execute(_UPSERT_STATIONS, values)}
    if changed:
        fresh = [station for station in given if station.id in changed]
        changes = {
            new.id: Change(Station.model_validate(old), new)
            for new in fresh
            if (old := changed[new.id])
        }
        sizes = {(new.id, pool.name): pool.size for new in fresh for pool in new.pools()}
        _resize_pools(connection, changed, sizes, changes)
        follow_rules(connection, changes)
        follow_guarantees(connection, changes.values())
        write_catalogue(connection, stations_version=version)


def delete_stations(connection: Connection, ids: Collection[str]) -> int:
    """Delete stations, cancel their future reservations, and return how many of them existed."""
    version = read_catalogue(connection, lock=True).stations_version + 1
    _resize_pools(connection, ids, {}, {})
    deleted = connection.execute(delete(stations).where(stations.c.id == func.any(list(ids))))
    if deleted.rowcount:
        forget_status(connection, ids)
        write_catalogue(connection, stations_version=version)
    return deleted.rowcount


def _resize_pools(
    connection: Connection,
    ids: Collection[str],
    sizes: dict[ledger.PoolKey, int],
    changes: dict[str, Change],
) -> None:
    """Give the stations' pools their new sizes, and delete those that are not in `sizes`.

    Pools grow first, so that reservations can move there from those that shrink.
    """
    before = ledger.lock_pools(connection, pools.c.station_id == func.any(list(ids)))
    _write_sizes(connection, {key: n for key, n in sizes.items() if n > before.get(key, -1)})
    shrunk = {key: sizes.get(key, 0) for key in before if sizes.get(key, 0) < before[key]}
    voided = {key: 0 for change in changes.values() for key in change.voided_pools()}
    if shrunk or voided:
        make_room(connection, shrunk | voided, changes)
    if gone := before.keys() - sizes.keys():
        connection.execute(delete(pools).where(ledger.pools_named(gone)))
    _write_sizes(connection, {key: size for key, size in shrunk.items() if key in sizes})


def _write_sizes(connection: Connection, sizes: dict[ledger.PoolKey, int]) -> None:
    if rows := [(*key, size) for key, size in sizes.items()]:
        connection.execute(_UPSERT_POOLS, {"pools": orjson.dumps(rows).decode()})
