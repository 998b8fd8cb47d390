"""Finds the stored station that each site of a file belongs to."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from app.importers.stations.assembly import ANNEX_MARK, parts_of
from app.importers.stations.nearness import (
    MAX_APART_M,
    SAME_KEY_M,
    SAME_SITE_M,
    Neighbours,
    apart_m,
    may_face_each_other,
    named_as_opposites,
    operator_words,
)
from app.importers.stations.site import Listing, Publisher, Site, place_key, site_of
from app.stations.station import Station

_OTHER_OPERATOR_M = 20


def live_sites(listings: Iterable[Listing]) -> list[Site]:
    """Return the sites that a station is built from: those that describe it and still exist."""
    return [each.site for each in listings if each.describes and not each.site.withdrawn]


class StoredIndex:
    """An index of the stored stations and listings, for matching one publisher's file."""

    def __init__(
        self, publisher: Publisher, stored: Mapping[str, Station], listings: Iterable[Listing]
    ) -> None:
        self.stored = stored
        self.listings: dict[str, list[Listing]] = defaultdict(list)
        self._publisher = publisher
        self.ours: dict[str, Listing] = {}
        self._others: dict[str, str] = {}
        for listing in listings:
            self.listings[listing.station_id].append(listing)
            if listing.publisher is publisher:
                self.ours[listing.site.key] = listing
            else:
                self._others[listing.site.key] = listing.station_id
        self._spellings = {key.lower(): key for key in self.ours if publisher is Publisher.OCPI}
        self._sites = {key: site_of(station) for key, station in stored.items()}
        self._has_annexes = any(ANNEX_MARK in key for key in stored)
        self._neighbours = Neighbours()
        annexes = (
            {annex for key in stored for annex in self.annexes(key)} if self._has_annexes else ()
        )
        for key, site in self._sites.items():
            if key not in annexes:
                self._neighbours.add(site)

    def spelling(self, key: str) -> str:
        """Return a site's key as it was first listed. OCPI's ids are the same in any case."""
        return key if key in self.ours else self._spellings.get(key.lower(), key)

    def annexes(self, station_id: str) -> list[str]:
        """Return the ids of the stored annexes that a station's listings gave rise to."""
        if not (self._has_annexes and (sites := live_sites(self.listings[station_id]))):
            return []
        _, *annexes = parts_of(station_id, sites, self.describer(station_id))
        return [key for key in annexes if key in self.stored and not self.listings[key]]

    def assign(self, groups: Iterable[list[Site]]) -> dict[str, list[Site]]:
        """Assign each site to a station id: by its key, else with its group, else by position."""
        keyed = [[self._by_key(site) for site in group] for group in groups]
        claimed = {key for group in keyed for _, key in group if key}
        claims: dict[str, dict[int, list[Site]]] = defaultdict(lambda: defaultdict(list))
        for number, group in enumerate(keyed):
            home = next((key for _, key in group if key), None)
            if home is None:
                near = (key for site, _ in group for key in self._same_place(site))
                free = (k for k in near if k not in claimed or self.describer(k) != self._publisher)
                home = next(free, group[0][0].key)
            for site, key in group:
                claims[key or home][number].append(site)
        assigned: dict[str, list[Site]] = defaultdict(list)
        for station_id, claimants in claims.items():
            for key, sites in self._by_side(station_id, list(claimants.values())):
                assigned[key] += sites
        return assigned

    def may_describe(self, key: str, sites: list[Site], assigned: Mapping[str, object]) -> bool:
        """Return whether these sites may overwrite the details of the stored station `key`."""
        describer, own = self.describer(key), self._publisher is Publisher.OWN
        seen = [self.ours[site.key] for site in sites if site.key in self.ours]
        if any(each.describes for each in seen) or (own and any(s.key == key for s in sites)):
            return True
        if describer is self._publisher:
            # New keys at a known place are a later edition; keys seen before are an earlier one.
            # OCPI has no editions, and reports each change.
            return describer is Publisher.OCPI or (not own and not seen)
        # If a site is stored as several stations, giving one of them all its charge points would
        # let the same points be booked twice.
        rivals = (near for site in sites for near in self._same_place(site) if near not in assigned)
        return self._publisher.trust > describer.trust and not any(rivals)

    def describer(self, key: str) -> Publisher:
        """Return the publisher whose listings describe a station."""
        return next(
            (each.publisher for each in self.listings[key] if each.describes), Publisher.OWN
        )

    def _by_side(self, station_id: str, groups: list[list[Site]]) -> list[tuple[str, list[Site]]]:
        """Give each group that claims a station that id, or its own if it is across a motorway."""
        if len(groups) == 1 or station_id not in self.stored:
            return [(station_id, group) for group in groups]
        place, describer = self._sites[station_id], self.describer(station_id)
        keeper = min(
            groups,
            key=lambda group: (all(s.key != station_id for s in group), apart_m(group[0], place)),
        )
        # If another source goes on describing the station, it may count both groups' points.
        takes_over = describer is self._publisher or self._publisher.trust > describer.trust
        faces = may_face_each_other if takes_over else named_as_opposites
        return [
            (group[0].key, group)
            if group[0].key not in self.stored and faces(keeper[0], group[0])
            else (station_id, group)
            for group in groups
        ]

    def _by_key(self, site: Site) -> tuple[Site, str | None]:
        """Look a site up by its key, and return it with its station's id, or None if it is new.

        The site comes back under a new key if its own belongs to another place.
        """
        own = self._publisher is Publisher.OWN
        if (listed_as := self.spelling(site.key)) != site.key:
            site = replace(site, key=listed_as)
        if own and site.key in self.stored:
            return site, site.key
        if listing := self.ours.get(site.key):
            if apart_m(site, listing.site) <= SAME_KEY_M:
                return site, listing.station_id
            # Only OCPI 2.1.1 has ids that two operators may share; elsewhere the site has moved.
            shared = site.key.startswith("ocpi-") and site.operator != listing.site.operator
            if not shared and listing.station_id == site.key:
                return site, listing.station_id
        key = site.key if site.key in self.stored else self._others.get(site.key)
        if key and apart_m(site, self._sites[key]) <= SAME_KEY_M:
            return site, key
        if site.key in self.stored:
            return self._by_key(replace(site, key=site.placed_key))
        return site, None

    def _same_place(self, site: Site) -> list[str]:
        """Return the ids of nearby stored stations that share a plug, the likeliest match first."""
        ours, found = operator_words(site.operator), []
        for gap_m, near in self._neighbours.around(site):
            theirs = operator_words(near.operator)
            same_list = self.describer(near.key) is self._publisher
            if ours and theirs and not ours & theirs:
                max_m = -1 if same_list else _OTHER_OPERATOR_M
            else:
                max_m = MAX_APART_M if ours & theirs and not same_list else SAME_SITE_M
            if gap_m <= max_m and site.plugs & near.plugs and not self._is_apart(site, near):
                found.append((not ours & theirs, gap_m, near.key))
        return [key for *_, key in sorted(found)]

    def _is_apart(self, site: Site, near: Site) -> bool:
        """Return whether a stored station is something other than this site, despite being near."""
        if near.key.startswith(site.key + ANNEX_MARK):
            return True
        same_operator = operator_words(site.operator) & operator_words(near.operator)
        if site.admission.makes != near.admission.makes and not same_operator:
            return True
        # A site that had no id is known only by its position, which a later edition may correct.
        had_id = not near.key.endswith(place_key(near.lat, near.lon))
        if had_id and self.describer(near.key) is self._publisher is not Publisher.OWN:
            return may_face_each_other(site, near)
        return named_as_opposites(site, near)
