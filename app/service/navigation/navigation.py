"""Answers questions about roads that book nothing."""

from app.service.catalogue.vehicles import Vehicles
from app.service.state.snapshots import Snapshots
from app.service.trips.quotes import Quotes
from app.settings import Settings


class Navigation:
    """The use cases for navigation."""

    def __init__(
        self, snapshots: Snapshots, vehicles: Vehicles, quotes: Quotes, settings: Settings
    ) -> None:
        self._snapshots = snapshots
