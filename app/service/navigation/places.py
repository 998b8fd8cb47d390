"""Searches the towns, streets and stations of the current snapshot by name."""

import threading
import time

from typing_extensions import TypedDict

from app.navigation.gazetteer import Gazetteer, PlaceKind, Towns
from app.roads.geo import Point
from app.roads.names import Town
from app.roads.network import Network
from app.service.pages import Page
from app.service.state.snapshots import Snapshot, Snapshots

# Stations that keep changing are indexed again only after this many times as long as it last took.
_REST_PER_WORK = 10
_CHEAP_S = 0.1


class PlaceDocument(TypedDict):
    """A town, a street or a station. `town` is the one that it is in or near, if any is."""

    kind: PlaceKind
    name: str
    town: str | None
    lat: float
    lon: float
    station_id: str | None


class Places:
    """Finds places by name. Its indexes are made when they are first searched."""

    def __init__(self, snapshots: Snapshots) -> None:
        self._snapshots = snapshots
        self._indexing = threading.Lock()
        self._by_kind: dict[PlaceKind, Gazetteer] = {}
        self._network_version: str | None = None
        self._stations_version, self._rests_until_s = -1, 0.0

    def search(
        self, query: str, *, limit: int, near: Point | None = None, kind: PlaceKind | None = None
    ) -> Page[PlaceDocument]:
        """Return the best matches, the best first. There is never a second page."""
        snapshot = self._snapshots.current
        wanted = (each for each in self._gazetteers(snapshot) if kind in (None, each.kind))
        found = [place for each in wanted for place in each.search(query, near, limit)]
        items: list[PlaceDocument] = [
            {
                "kind": place.kind,
                "name": place.name,
                "town": place.town,
                "lat": place.point.lat,
                "lon": place.point.lon,
                "station_id": place.station_id,
            }
            for place in sorted(found, key=lambda place: place.order)
            if place.station_id is None or place.station_id in snapshot.table.station_index
        ]
        return {"items": items[:limit], "next_cursor": None}

    def _gazetteers(self, snapshot: Snapshot) -> list[Gazetteer]:
        with self._indexing:
            if not self._by_kind or snapshot.network_version != self._network_version:
                self._by_kind = _of_map(snapshot.planner.network)
                self._network_version = snapshot.network_version
            has_changed = snapshot.stations_version != self._stations_version
            began_s = time.monotonic()
            if "station" not in self._by_kind or (has_changed and began_s >= self._rests_until_s):
                stations, towns = snapshot.table.stations(), self._by_kind["town"].towns
                self._by_kind["station"] = Gazetteer.of_stations(stations, towns)
                taken_s = time.monotonic() - began_s
                self._rests_until_s = began_s + _REST_PER_WORK * taken_s * (taken_s > _CHEAP_S)
                self._stations_version = snapshot.stations_version
            return list(self._by_kind.values())


def towns_of(network: Network) -> list[Town]:
    if network.demo:
        # GMNS has no way to say that a node is a town. The readers are loaded only when needed.
        from app.importers.demo import read_demo_towns

        return list(read_demo_towns().values())
    return network.names.towns()


def _of_map(network: Network) -> dict[PlaceKind, Gazetteer]:
    towns = Towns(towns_of(network))
    return {"town": Gazetteer.of_towns(towns), "street": Gazetteer.of_streets(network, towns)}
