"""Takes the points that are out of order out of their pools, and displaces those who need them.

No new plan counts on a broken point. Most are soon repaired, though, so a reservation that no
longer fits is displaced only once it is near: within `NOTICE_S`, or within twice the time that its
station has had a broken point. The ledger therefore keeps each pool's installed size.
"""

import orjson
from sqlalchemy import Connection, func, text

from app.storage import ledger
from app.storage.catalogue import read_catalogue, write_catalogue
from app.storage.live_status import lock_status, read_status
from app.storage.refitting import Change, Period, is_overbooked, make_room
from app.storage.schema import pools
from app.storage.stations import read_stations

NOTICE_S = 3 * 3_600.0

_ANY_NEW = text("SELECT EXISTS (SELECT FROM station_status WHERE has_new_outage)")
_TAKE_NEW = text("""
    UPDATE station_status SET has_new_outage = false WHERE has_new_outage RETURNING station_id
""")
_WRITE = text("""
    UPDATE stations SET version = :version, out_of_order = nullif(value, '{}'),
        out_of_order_since_s =
            CASE WHEN value <> '{}' THEN coalesce(out_of_order_since_s, :now_s) END
    FROM jsonb_each(CAST(:outages AS jsonb))
    WHERE id = key COLLATE "C" AND out_of_order IS DISTINCT FROM nullif(value, '{}')
""")
_AWAITED = text("""
    SELECT id, until_s FROM stations, LATERAL (
        SELECT :now_s + greatest(:notice_s, 2 * (:now_s - out_of_order_since_s)) AS until_s
    ) notice
    WHERE out_of_order IS NOT NULL AND EXISTS (
        SELECT FROM reservations
        WHERE holds AND status = 'reserved' AND station_id = stations.id AND out_of_order ? pool
            AND ends_at > to_timestamp(:now_s) AND starts_at < to_timestamp(until_s)
    )
""")


def follow_outages(connection: Connection, now_s: float) -> bool:
    """Copy new outages and repairs to their stations, and return whether there were any."""
    if not connection.scalar(_ANY_NEW):
        return False
    version = read_catalogue(connection, lock=True).stations_version + 1
    lock_status(connection)
    heard = read_status(connection, connection.scalars(_TAKE_NEW).all())
    outages = orjson.dumps({key: status.out_of_order for key, status in heard.items()}).decode()
    values = {"version": version, "now_s": now_s, "outages": outages}
    if changed := connection.execute(_WRITE, values).rowcount:
        write_catalogue(connection, stations_version=version)
    return bool(changed)


def overbooked_stations(connection: Connection, now_s: float) -> dict[str, Period]:
    """Return the stations whose working points are too few, each with the period of its notice."""
    awaited = connection.execute(_AWAITED, {"now_s": now_s, "notice_s": NOTICE_S})
    periods = {station_id: Period(now_s, until_s) for station_id, until_s in awaited}
    return {
        key: periods[key]
        for key, stored in (read_stations(connection, periods) if periods else {}).items()
        if is_overbooked(connection, stored.sizes, periods[key])
    }


def displace(connection: Connection, station_id: str, period: Period) -> None:
    """Move or cancel a station's reservations in a period, until its working points suffice."""
    read_catalogue(connection, lock=True)
    ledger.lock_pools(connection, pools.c.station_id == func.any([station_id]))
    for stored in read_stations(connection, [station_id]).values():
        change = Change(stored.listed, stored.station)
        make_room(connection, stored.sizes, {station_id: change}, period)
