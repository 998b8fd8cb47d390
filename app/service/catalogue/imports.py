"""Stores imported roads and stations, and puts them into use."""

from typing import NamedTuple

from app.importers.stations import ImportedStations
from app.importers.stations.reconcile import Reconciled
from app.progress import Progress, silent
from app.roads.network import Network
from app.service.catalogue.demo import sync_demo
from app.service.catalogue.merging import merge_stations, near_roads
from app.service.catalogue.stations import off_network
from app.service.voltway import Voltway
from app.storage.database import transaction
from app.storage.stations import read_station_changes


class StationImport(NamedTuple):
    """The outcome of importing a file of stations."""

    changes: Reconciled
    too_far: dict[str, str]  # the reason, by id
    waiting_for_roads: int  # stored, but unusable until their roads are imported


def install_roads(voltway: Voltway, network: Network, progress: Progress = silent) -> int:
    """Replace the roads in use. Return how many stations are kept but lie too far from them."""
    voltway.networks.save(network)
    sync_demo(voltway.engine, voltway.networks)
    with transaction(voltway.engine) as connection:
        kept = list(read_station_changes(connection).stations(with_demo=True))
    return len(off_network(network, kept, progress))


def install_stations(
    voltway: Voltway, found: ImportedStations, *, source: str, progress: Progress = silent
) -> StationImport:
    """Store imported stations, merging them with those that are already known."""
    network = voltway.networks.load() if voltway.networks.version() is not None else None
    near, too_far, waiting = near_roads(found, network, progress)
    progress("Storing stations", 0, 1)
    with transaction(voltway.engine) as connection:
        changes = merge_stations(connection, near, source)
    voltway.snapshots.catch_up()
    progress("Storing stations", 1, 1)
    return StationImport(changes, too_far, waiting)
