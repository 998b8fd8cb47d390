"""Stores the sites that imported files list, each with the station that it is part of."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import orjson
from sqlalchemy import Connection, text

_READ = text("""
    SELECT publisher, key, station_id, describes, CAST(site AS text)
    FROM station_listings ORDER BY publisher, key
""")
_READ_SOME = text(_READ.text.replace("ORDER BY", "WHERE station_id = ANY(:ids) ORDER BY"))
_UPSERT = text("""
    INSERT INTO station_listings (publisher, key, station_id, describes, site)
    SELECT row ->> 0, row ->> 1, row ->> 2, CAST(row -> 3 AS boolean), CAST(row ->> 4 AS jsonb)
    FROM jsonb_array_elements(CAST(:rows AS jsonb)) AS given (row)
    ON CONFLICT (publisher, key) DO UPDATE SET station_id = excluded.station_id,
        describes = excluded.describes, site = excluded.site
""")


class StoredListing(NamedTuple):
    """One publisher's record of a site. `describes` says whether its station is built from it."""

    publisher: str
    key: str
    station_id: str
    describes: bool
    site_json: str


def read_listings(
    connection: Connection, station_ids: Collection[str] | None = None
) -> list[StoredListing]:
    """Return the listings of some stations, or by default of all."""
    query = _READ if station_ids is None else _READ_SOME.bindparams(ids=list(station_ids))
    return [StoredListing(*row) for row in connection.execute(query)]


def put_listings(connection: Connection, listings: Iterable[StoredListing]) -> None:
    """Add or replace listings. Of two with the same publisher and key, the later one is kept."""
    latest = {(each.publisher, each.key): tuple(each) for each in listings}
    connection.execute(_UPSERT, {"rows": orjson.dumps(list(latest.values())).decode()})
