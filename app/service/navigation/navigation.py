"""Answers questions about roads that book nothing."""

import numpy as np

from app.arrays import Floats, Longs
from app.navigation.reach.area import find_range
from app.navigation.table import Table, snap_together, travel_table
from app.roads.geo import Point
from app.roads.network import Network
from app.roads.snapping import Places as Snapped
from app.service.catalogue.vehicles import Vehicles
from app.service.navigation.places import Places
from app.service.navigation.ranges import RangeDocument, RangeRequest, range_document
from app.service.ops.large_requests import LargeRequests
from app.service.state.snapshots import Snapshots
from app.service.trips.quotes import Quotes
from app.service.trips.requests import DrivingOptions, Position
from app.settings import Settings
from app.storage.trip_format import ResolvedRequest

_ANYWHERE = Position(lat=0, lon=0)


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
        resolved = self._resolve(request, request.origin)
        with self._ranges.turn():
            outline = find_range(*self._quotes.roads_for(resolved), round_trip=request.round_trip)
        return range_document(outline, request)

    def roads_of(self, options: DrivingOptions) -> Network:
        """Return the roads that a vehicle may drive."""
        return self._quotes.roads_for(self._resolve(options, _ANYWHERE))[0].network

    def table(
        self,
        options: DrivingOptions,
        points: Floats,
        heading_deg: Floats | None,
        pairs: tuple[Longs, Longs],
    ) -> tuple[Network, Snapped, Table]:
        """Snap points, and estimate the drives from some of them to some others with no stop."""
        planner, journey, roads = self._quotes.roads_for(self._resolve(options, _ANYWHERE))
        network = planner.network
        places = snap_together(network, points, heading_deg)
        for row in np.flatnonzero(places.road < 0).tolist():
            raise network.snapper.refusal(Point(*points[row]), f"Coordinate {row}", None)
        cost_model = planner.evaluator(journey, roads).cost_model
        return network, places, travel_table(network, cost_model, places, *pairs)

    def _resolve(self, options: DrivingOptions, at: Position) -> ResolvedRequest:
        return options.resolved(self._vehicles.resolve(options.vehicle), at, at)
