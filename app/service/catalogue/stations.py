"""Reads and changes stations."""

from collections.abc import Sequence

from sqlalchemy import Engine

from app.errors import NotFoundError, OutsideNetworkError
from app.progress import Progress, silent
from app.roads.geo import Point
from app.roads.network import Network
from app.service.pages import Page, key_in, page_of
from app.service.state.snapshots import Snapshots
from app.stations.station import Station
from app.storage import stations
from app.storage.catalogue import read_catalogue
from app.storage.database import transaction


class Stations:
    """The use cases for stations. This worker plans with a change as soon as it is made."""

    def __init__(self, engine: Engine, snapshots: Snapshots) -> None:
        self._engine = engine
        self._snapshots = snapshots

    def read(self, station_id: str) -> Station:
        with transaction(self._engine) as connection:
            found = stations.read_station(connection, station_id)
        if found is None:
            raise no_such_station(station_id)
        return found.listed

    def page(
        self, wanted: stations.StationFilter, *, limit: int, cursor: str | None = None
    ) -> Page[Station]:
        after = key_in(cursor)
        with transaction(self._engine) as connection:
            found = stations.list_stations(connection, wanted, after=after, limit=limit + 1)
        return page_of([(station.id, station) for station in found], limit)

    def put(self, station: Station) -> bool:
        """Add or replace a station, which must be near a road, and return whether it is new."""
        place = Point(station.lat, station.lon)
        self._snapshots.refresh().planner.network.station_place(place)
        with transaction(self._engine) as connection:
            read_catalogue(connection, lock=True)
            old = stations.read_station(connection, station.id)
            # An edited demo station is still removed with the demo, unless it was moved.
            demo = old is not None and old.demo and place == (old.listed.lat, old.listed.lon)
            stations.put_stations(connection, [station], source="api", demo=demo)
        self._snapshots.catch_up()
        return old is None

    def delete(self, station_id: str) -> None:
        with transaction(self._engine) as connection:
            if not stations.delete_stations(connection, [station_id]):
                raise no_such_station(station_id)
        self._snapshots.catch_up()


def off_network(
    network: Network, given: Sequence[Station], progress: Progress = silent
) -> dict[str, str]:
    """Find the stations that are too far from a road to be used, and return the reasons by id."""
    reasons = {}
    for done, station in enumerate(given, start=1):
        try:
            network.station_place(Point(station.lat, station.lon))
        except OutsideNetworkError as error:
            reasons[station.id] = error.detail
        if done % 500 == 0 or done == len(given):
            progress("Placing stations", done, len(given))
    return reasons


def no_such_station(station_id: str) -> NotFoundError:
    return NotFoundError(f"There is no station with the id {station_id!r}.")
