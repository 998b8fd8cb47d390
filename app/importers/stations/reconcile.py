"""Matches a file's sites to the stored stations, so that one place never becomes two stations.

Every site ever imported is remembered as a listing of its station. The listings of one publisher
describe the station, that is, they supply its details. The others record that they are the same
place, and fill in what it leaves unsaid. A removed site stays listed, marked as withdrawn.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from app.importers.stations.assembly import stations_of
from app.importers.stations.facts import with_facts
from app.importers.stations.imported import ImportedStations
from app.importers.stations.matching import StoredIndex, live_sites
from app.importers.stations.newest import is_older
from app.importers.stations.site import Listing, Publisher, Site
from app.stations.station import Station
from app.stations.tariff import OcpiTariff


@dataclass
class Reconciled:
    """The changes that importing a file makes to the stored stations and listings."""

    stations: list[Station] = field(default_factory=list)  # as they stand afterwards
    listings: list[Listing] = field(default_factory=list)  # to be written
    added: list[str] = field(default_factory=list)
    updated: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    merged: dict[str, str] = field(default_factory=dict)  # the station, by the file's id
    closed: list[Station] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)  # annexes that have no charge points left
    outdated: list[str] = field(default_factory=list)  # sites whose stored listing is newer


def reconcile(
    found: ImportedStations, stored: Mapping[str, Station], listings: Iterable[Listing]
) -> Reconciled:
    """Work out which stations a file adds, updates, merges with or closes. Nothing is written."""
    return _Reconciler(found, StoredIndex(found.publisher, stored, listings)).run()


class _Reconciler:
    """Applies one file to the stored stations, a station at a time."""

    def __init__(self, found: ImportedStations, index: StoredIndex) -> None:
        self._found, self._index = found, index
        self._assigned = index.assign(found.sites.values())
        sites = [site for group in self._assigned.values() for site in group]
        self._outdated = {site.key for site in sites if self._is_outdated(site.key, site.updated_s)}
        self._renewed = {site.key for site in sites} - self._outdated
        withdrawn = {index.spelling(key): when_s for key, when_s in found.withdrawn.items()}
        self._withdrawn = {
            key: updated_s
            for key, updated_s in withdrawn.items()
            if key in index.ours and not self._is_outdated(key, updated_s)
        }
        self._outcome = Reconciled(outdated=sorted(self._outdated))

    def run(self) -> Reconciled:
        shrunk = {self._index.ours[key].station_id for key in self._withdrawn}
        for station_id in [*self._assigned, *sorted(shrunk - self._assigned.keys())]:
            self._apply(station_id)
        return self._outcome

    def _is_outdated(self, key: str, updated_s: float | None) -> bool:
        listing = self._index.ours.get(key)
        return listing is not None and is_older(updated_s, listing.site.updated_s)

    def _apply(self, station_id: str) -> None:
        index, outcome = self._index, self._outcome
        listed = self._assigned.get(station_id, [])
        sites = [self._with_known_tariffs(site) for site in listed if site.key in self._renewed]
        old, before = index.stored.get(station_id), index.listings[station_id]
        if not (sites or old):
            return
        describes = bool(sites) and (
            not old or index.may_describe(station_id, sites, self._assigned)
        )
        after = [Listing(self._found.publisher, site, station_id, describes) for site in sites]
        after += self._remaining(station_id, superseded=describes)
        outcome.listings += after
        is_rebuilt = describes or _keys(live_sites(after)) != _keys(live_sites(before))
        stations = [old] if old else []
        if is_rebuilt:
            stations = self._rebuilt(station_id, after)
            kept = {station.id for station in stations}
            outcome.dropped += [key for key in index.annexes(station_id) if key not in kept]
        if old:
            stations[0] = with_facts(stations[0], old, before, after)
        for station in stations:
            self._record(station, is_listed=bool(listed), describes=describes)
        others = (site.key for site in sites if site.key != station_id or not describes)
        outcome.merged |= {key: station_id for key in others if key in self._found.sites}

    def _record(self, station: Station, *, is_listed: bool, describes: bool) -> None:
        outcome, old = self._outcome, self._index.stored.get(station.id)
        if not is_listed:
            outcome.closed += [station] if station != old else []
            return
        outcome.stations.append(station)
        if station != old:
            (outcome.updated if old else outcome.added).append(station.id)
        elif describes:
            outcome.unchanged.append(station.id)

    def _remaining(self, station_id: str, *, superseded: bool) -> list[Listing]:
        """Return a station's listings that the file does not renew, as they stand afterwards.

        `superseded` says that the file's sites now describe the station.
        """
        publisher, remaining = self._found.publisher, []
        for listing in self._index.listings[station_id]:
            site, is_ours = listing.site, listing.publisher is publisher
            if is_ours and site.key in self._renewed:
                continue
            # A file may be one page or update of a feed, so keep the Locations that it does not
            # mention. OCPI reports removals explicitly.
            stays = is_ours and (publisher is Publisher.OCPI or site.key in self._outdated)
            if is_ours and site.key in self._withdrawn:
                updated_s = self._withdrawn[site.key] or site.updated_s
                site = replace(site, withdrawn=True, updated_s=updated_s)
            elif stays and superseded and self._was_closed(station_id):
                site = replace(site, withdrawn=True)
            describes = listing.describes and (stays or not superseded)
            remaining.append(listing._replace(site=site, describes=describes))
        return remaining

    def _was_closed(self, station_id: str) -> bool:
        """Return whether a station is out of service although its listings say that it works.

        The first release left the listings of a removed site unmarked.
        """
        index = self._index
        sites = live_sites(index.listings[station_id])
        if index.stored[station_id].status == "available" or not sites:
            return False
        return stations_of(station_id, sites, index.describer(station_id))[0].status == "available"

    def _rebuilt(self, station_id: str, listings: list[Listing]) -> list[Station]:
        """Build a station and its annexes, keeping the old details that third-party lists lack."""
        stored, publisher = self._index.stored, self._found.publisher
        if not (sites := live_sites(listings)):
            return [stored[station_id].model_copy(update={"status": "out_of_service"})]
        stations = stations_of(station_id, sites, publisher)
        for place, new in enumerate(stations):
            if publisher is not Publisher.OWN and (old := stored.get(new.id)):
                # Third-party lists say nothing of reservations or swap bays.
                kept = {"reservable": old.reservable, "swap": old.swap}
                operator = new.operator or old.operator
                stations[place] = new.model_copy(update=kept | {"operator": operator})
        return stations

    def _with_known_tariffs(self, site: Site) -> Site:
        """Price the points whose tariff came with an earlier file, and not with this one."""
        listing = self._index.ours.get(site.key)
        if listing is None or not any(each.missing_tariff_ids for each in site.points):
            return site
        tariffs = (each.tariff for each in listing.site.points)
        known = {(each.id or "").lower(): each for each in tariffs if isinstance(each, OcpiTariff)}
        points = (
            replace(
                each,
                tariff=next(filter(None, map(known.get, each.missing_tariff_ids)), each.tariff),
            )
            for each in site.points
        )
        return replace(site, points=tuple(points))


def _keys(sites: Iterable[Site]) -> set[str]:
    return {site.key for site in sites}
