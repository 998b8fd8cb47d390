"""Answers questions about roads that book nothing."""

from app.navigation.reach.area import find_range
from app.service.catalogue.vehicles import Vehicles
from app.service.navigation.places import Places
from app.service.navigation.ranges import RangeDocument, RangeRequest, range_document
from app.service.ops.large_requests import LargeRequests
from app.service.state.snapshots import Snapshots
from app.service.trips.quotes import Quotes
from app.settings import Settings


class Navigation:
    """The use cases for navigation."""

    def __init__(
        self, snapshots: Snapshots, vehicles: Vehicles, quotes: Quotes, settings: Settings
    ) -> None:
        self._vehicles = vehicles
        self._quotes = quotes
        self._ranges = LargeRequests(patience_s=settings.max_queue_s)
        self.places = Places(snapshots)

    def range(self, request: RangeRequest) -> RangeDocument:
        """Outline where a vehicle can go on its charge."""
        vehicle = self._vehicles.resolve(request.vehicle)
        resolved = request.resolved(vehicle, request.origin, request.origin)
        with self._ranges.turn():
            outline = find_range(*self._quotes.roads_for(resolved), round_trip=request.round_trip)
        return range_document(outline, request)
