"""Lists the towns of the map, so that a client can name them where it draws the roads."""

from itertools import islice

from typing_extensions import TypedDict

from app.roads.geo import Box
from app.roads.names import Town
from app.service.navigation.places import towns_of
from app.service.pages import Page
from app.service.state.snapshots import Snapshots


class TownDocument(TypedDict):
    """A settlement. `kind` is city, town, village, suburb or hamlet."""

    name: str
    kind: str
    lat: float
    lon: float


class MapTowns:
    """Holds the towns of the current map, the largest first."""

    def __init__(self, snapshots: Snapshots) -> None:
        self._snapshots = snapshots
        self._of_version: tuple[str | None, list[Town]] | None = None

    def within(self, box: Box | None, limit: int) -> Page[TownDocument]:
        """Return the `limit` largest towns in `box`. There is never a second page."""
        snapshot, known = self._snapshots.current, self._of_version
        if known is None or known[0] != snapshot.network_version:
            ranked = sorted(towns_of(snapshot.planner.network), key=lambda town: town.kind)
            known = self._of_version = snapshot.network_version, ranked
        inside = (town for town in known[1] if box is None or _holds(box, town))
        items: list[TownDocument] = [
            {"name": town.name, "kind": town.kind.name.lower(), "lat": town.lat, "lon": town.lon}
            for town in islice(inside, limit)
        ]
        return {"items": items, "next_cursor": None}


def _holds(box: Box, town: Town) -> bool:
    width = box.east - box.west + 360 * (box.west > box.east)
    return box.south <= town.lat <= box.north and (town.lon - box.west) % 360 <= width
