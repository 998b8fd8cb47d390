"""Merges stations that were read from a file or a feed with those that are stored."""

from dataclasses import replace

from sqlalchemy import Connection

from app.importers.stations import ImportedStations
from app.importers.stations.nearness import MAX_APART_M
from app.importers.stations.reconcile import Reconciled, reconcile
from app.importers.stations.site import Listing, Publisher
from app.progress import Progress, silent
from app.roads.geo import Point
from app.roads.network import Network
from app.service.catalogue.listing_format import dump_site, load_site
from app.service.catalogue.stations import off_network
from app.stations.station import Station
from app.storage import stations
from app.storage.catalogue import read_catalogue
from app.storage.listings import StoredListing, put_listings, read_listings


def near_roads(
    found: ImportedStations, network: Network | None, progress: Progress = silent
) -> tuple[ImportedStations, dict[str, str], int]:
    """Return what is to be stored, why the rest is not, and how many stations wait for roads.

    Stations too far from a road are left out, but only if real roads are in use, because stations
    may be imported before their map.
    """
    if network is None:
        return found, {}, len(found.stations)
    far = off_network(network, found.stations, progress)
    if network.demo:
        return found, {}, len(far)
    near = {key: sites for key, sites in found.sites.items() if key not in far}
    return replace(found, sites=near), far, 0


def merge_stations(
    connection: Connection, found: ImportedStations, source: str, *, is_small: bool = False
) -> Reconciled:
    """Reconcile what was read with the stored stations, and write the result.

    The lock is taken first, so that two concurrent imports cannot both add the same site. With
    `is_small`, only the stations that could match are read, rather than all.
    """
    read_catalogue(connection, lock=True)
    if is_small:
        stored = _neighbours(connection, found)
    else:
        real = stations.read_station_changes(connection).stations(with_demo=False)
        stored = {station.id: station for station in real}
    listed = read_listings(connection, stored if is_small else None)
    listings = [
        Listing(Publisher(publisher), load_site(site), station_id, describes)
        for publisher, _, station_id, describes, site in listed
    ]
    changes = reconcile(found, stored, listings)
    if changes.dropped:
        stations.delete_stations(connection, changes.dropped)
    stations.put_stations(connection, changes.stations + changes.closed, source=source)
    put_listings(
        connection,
        (
            StoredListing(publisher, site.key, key, describes, dump_site(site))
            for publisher, site, key, describes in changes.listings
        ),
    )
    return changes


def _neighbours(connection: Connection, found: ImportedStations) -> dict[str, Station]:
    sites = [site for group in found.sites.values() for site in group]
    keys = [*found.withdrawn, *(site.key for site in sites)]
    places = [Point(site.lat, site.lon) for site in sites]
    ids = stations.stations_around(connection, places, 2 * MAX_APART_M, keys)
    near = stations.read_stations(connection, ids)
    return {key: near[key].listed for key in sorted(near) if not near[key].demo}
