"""Turns partners' Locations into stations, with the same reader and merging as files."""

import logging
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import replace
from uuid import UUID

from sqlalchemy import Connection, Engine, exc

from app.errors import InvalidInputError
from app.importers.stations import ImportedStations
from app.importers.stations.assembly import parts_of
from app.importers.stations.formats.ocpi import ABSENT, read_ocpi
from app.importers.stations.matching import live_sites
from app.importers.stations.reconcile import Reconciled
from app.importers.stations.site import ChargePoints, Listing, Publisher
from app.instants import instant
from app.roads.network import Network
from app.service.catalogue.merging import merge_stations, near_roads
from app.service.roaming.protocol import objects_in
from app.stations.station import Station
from app.storage import live_status
from app.storage.database import transaction
from app.storage.ledger import PoolKey
from app.storage.live_status import News
from app.storage.networks import NetworkStore
from app.storage.roaming import evses, objects
from app.storage.roaming.objects import Document
from app.storage.stations import read_stations

_LOCATIONS_AT_ONCE = 50

logger = logging.getLogger(__name__)


class Merger:
    """Brings stations, and their live status, up to date with what partners have sent."""

    def __init__(self, engine: Engine, networks: NetworkStore, clock: Callable[[], float]) -> None:
        self._engine = engine
        self._networks = networks
        self._clock = clock
        self._roads: tuple[str | None, Network | None] = None, None

    def merge_pushed(self) -> bool:
        """Merge a batch of the Locations that have changed, and return whether there were any."""
        with transaction(self._engine) as connection:
            if due := objects.lock_unmerged(connection, _LOCATIONS_AT_ONCE):
                self.merge(connection, *due)
        return due is not None

    def count_status(self) -> bool:
        """Count the points of some stations whose status has changed. Say if there were any."""
        with transaction(self._engine) as connection:
            if not evses.has_recounts(connection):
                return False
            live_status.lock_status(connection)
            now_s = self._clock()
            counted = evses.recount(connection, now_s)
            stored = read_stations(connection, counted)
            heard = [News(each.listed, *counted[key]) for key, each in stored.items()]
            live_status.write_status(connection, heard, now_s)
        return True

    def merge(self, connection: Connection, partner_id: UUID, keys: Collection[str]) -> None:
        """Merge some locked Locations. One that cannot be merged does not hold up the others."""
        try:
            with connection.begin_nested():
                self._merge(connection, partner_id, keys)
        except (
            ValueError,
            ArithmeticError,
            InvalidInputError,
            exc.DataError,
            exc.IntegrityError,
        ) as error:
            if len(keys) == 1:
                logger.warning(
                    "A Location of partner %s was left out: %s.",
                    str(partner_id),
                    type(error).__name__,
                )
            else:
                for key in keys:
                    self.merge(connection, partner_id, [key])
        objects.mark_merged(connection, partner_id, keys)

    def _merge(self, connection: Connection, partner_id: UUID, keys: Collection[str]) -> None:
        locations = objects.read_objects(connection, partner_id, "locations", keys).values()
        named = {key for location in locations for key in location.tariff_keys}
        tariffs = objects.read_objects(connection, partner_id, "tariffs", named).values()
        now = instant(self._clock())
        found = read_ocpi(
            [
                *(_as_installed(each.document, now) for each in locations),
                *(t.document for t in tariffs),
            ]
        )
        near, _, _ = near_roads(_without_old_tariffs(found), self._network())
        changes = merge_stations(connection, near, f"partner {partner_id}", is_small=True)
        places = _places(changes)
        evses.place_evses(connection, partner_id, {key: places[key] for key in keys})

    def _network(self) -> Network | None:
        if (version := self._networks.version()) != self._roads[0]:
            self._roads = version, self._networks.load() if version else None
        return self._roads[1]


def _as_installed(location: Document, now: str) -> Document:
    """Return a Location with every point working, since outages come by way of live status.

    It is dated now, as it is the operator's latest word, whatever a file has said before.
    """
    points = [
        point
        | {"last_updated": now}
        | ({} if str(point.get("status")).strip().upper() in ABSENT else {"status": "AVAILABLE"})
        for point in objects_in(location, "evses")
    ]
    # A Location without EVSEs withdraws those that it had.
    return location | {"evses": points or [{"status": "REMOVED"}], "last_updated": now}


def _without_old_tariffs(found: ImportedStations) -> ImportedStations:
    """Keep points from falling back on a tariff from an earlier import, as it has been deleted."""
    sites = {
        key: [
            replace(site, points=tuple(replace(p, missing_tariff_ids=()) for p in site.points))
            for site in group
        ]
        for key, group in found.sites.items()
    }
    return replace(found, sites=sites)


def _places(changes: Reconciled) -> dict[str, dict[str, PoolKey]]:
    """Return the pool of each EVSE that was merged, by the keys of its Location and itself."""
    stations = {station.id: station for station in changes.stations}
    listings: dict[str, list[Listing]] = defaultdict(list)
    for listing in changes.listings:
        if listing.publisher is Publisher.OCPI:
            listings[listing.station_id].append(listing)
    places: dict[str, dict[str, PoolKey]] = defaultdict(dict)
    for station_id, listed in listings.items():
        points = [
            (station_id, p) for each in listed if not each.describes for p in each.site.points
        ]
        if sites := live_sites(listed):
            parts = parts_of(station_id, sites, Publisher.OCPI).items()
            points += [(key, point) for key, part in parts for point, _ in part.points]
        for key, point in points:
            if point.evse and key in stations and (pool := _pool_of(point, stations[key])):
                places[point.evse[0]][point.evse[1]] = key, pool
    return places


def _pool_of(point: ChargePoints, station: Station) -> str | None:
    """Return the pool most like a point. It may differ if the fleet's own list describes it."""
    plugs = set(point.plugs)
    alike = (each for each in station.chargers if plugs.intersection(each.connectors))
    best = min(alike, key=lambda c: (abs(c.kw - point.kw), plugs != {*c.connectors}), default=None)
    return best.pool if best else None
