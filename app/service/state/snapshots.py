"""Keeps the state that a process plans from in memory, so that a quote touches no database."""

import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from sqlalchemy import Connection, Engine

from app.arrays import Longs
from app.errors import UnavailableError
from app.planning.planner import Planner
from app.planning.route import Stop
from app.planning.weights import Weights
from app.settings import Settings
from app.stations.table import StationTable
from app.stations.tariff import SimpleTariff
from app.stations.timeline import Timelines
from app.storage import ledger
from app.storage.catalogue import read_catalogue
from app.storage.database import transaction
from app.storage.networks import NetworkStore
from app.storage.stations import StationChanges, read_station_changes
from app.storage.vehicles import read_vehicles
from app.vehicles.vehicle import Vehicle

# The station table is rebuilt once its changed and retired rows exceed both this and half its size.
_MIN_CHURN = 1_000
_NO_REVISIONS = np.zeros(0, np.int64)


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """A consistent view of the roads, stations, vehicle models and reservations."""

    planner: Planner
    timelines: Timelines
    vehicles: dict[str, Vehicle]
    network_version: str | None
    stations_version: int
    vehicles_version: int
    revisions: Longs  # by pool: the state of the ledger that its timeline shows
    horizon: str  # where the next `ledger.read_changes` continues from

    @property
    def table(self) -> StationTable:
        return self.planner.table

    def lags(self, key: ledger.PoolKey, revision: int) -> bool:
        """Return whether this snapshot shows the pool at a revision other than `revision`."""
        pool = self.table.pool_row(*key)
        return pool is not None and self.revisions.item(pool) != revision


def _revised(revisions: Longs, table: StationTable, moved: Mapping[ledger.PoolKey, int]) -> Longs:
    if moved or len(revisions) < table.pool_count:
        revisions = np.pad(revisions, (0, table.pool_count - len(revisions)))
    for key, revision in moved.items():
        if (pool := table.pool_row(*key)) is not None:
            revisions[pool] = revision
    return revisions


def with_held(timelines: Timelines, table: StationTable, held: ledger.Held) -> Timelines:
    """Return `timelines` with the holds of each pool in `held` replaced by those given."""
    rows = ((table.pool_row(*key), intervals) for key, intervals in held.items())
    known = {pool: intervals for pool, intervals in rows if pool is not None}
    return timelines.replace(known) if known else timelines


class Snapshots:
    """Holds the current snapshot, and updates it from the database.

    Readers never wait: a new snapshot is built aside, then put in place of the old.
    """

    def __init__(self, engine: Engine, networks: NetworkStore, settings: Settings) -> None:
        self._engine = engine
        self._networks = networks
        self._weights = Weights.of(settings)
        self._default_tariff = SimpleTariff(
            currency=settings.currency, per_kwh=settings.default_per_kwh
        )
        self._lock = threading.Lock()
        self._snapshot: Snapshot | None = None
        self._read_at = 0.0
        self._is_stale = False

    @property
    def current(self) -> Snapshot:
        """The latest snapshot, which is read from the database only if there is none yet."""
        return self._snapshot or self.refresh()

    @property
    def warnings(self) -> list[str]:
        """The warnings for an answer planned on `current` and not checked against the ledger."""
        return ["stale_availability"] if self._is_stale else []

    def refresh(self) -> Snapshot:
        """Return a snapshot with everything that was committed before this call."""
        asked_at = time.monotonic()
        with self._lock:
            # Threads that queued behind one refresh share the next.
            if self._snapshot is None or self._read_at <= asked_at:
                started_at = time.monotonic()
                try:
                    self._snapshot = self._read(self._snapshot)
                except UnavailableError:
                    self._is_stale = True
                    raise
                self._read_at, self._is_stale = started_at, False
            return self._snapshot

    def catch_up(self) -> None:
        """Refresh after this worker has written, and ignore an outage.

        The write is already committed, so its request must not fail now.
        """
        if self._snapshot is not None:
            with suppress(UnavailableError):
                self.refresh()

    def follow(self, stops: Sequence[Stop], planned_on: Snapshot) -> None:
        """Add stops that this worker has just booked to the snapshot, without reading the database.

        The stops must have been booked while their pools were just as `planned_on` showed them. If
        the current snapshot shows those pools differently, this falls back to `catch_up`.
        """
        pools = [planned_on.table.pool_row(stop.station.id, stop.pool.name) or 0 for stop in stops]
        holds = [(pool, s.start_s, s.held_until_s) for pool, s in zip(pools, stops, strict=True)]
        with self._lock:
            now = self._snapshot
            if now and now.table is planned_on.table:
                before = planned_on.revisions[pools]
                if np.array_equal(now.revisions[pools], before):
                    revisions = now.revisions.copy()
                    revisions[pools] = before + 1
                    timelines = now.timelines.adding(holds)
                    self._snapshot = replace(now, timelines=timelines, revisions=revisions)
                    return
        self.catch_up()

    def _read(self, old: Snapshot | None) -> Snapshot:
        """Read what has changed since `old`, or everything if there is nothing to build on."""
        network_version = self._networks.version()
        same_roads = old if old and old.network_version == network_version else None
        network = same_roads.planner.network if same_roads else self._networks.load()
        with transaction(self._engine, frozen=True) as connection:
            catalogue = read_catalogue(connection)
            same_vehicles = old and old.vehicles_version == catalogue.vehicles_version
            vehicles = old.vehicles if old and same_vehicles else read_vehicles(connection)
            base, changes = _station_changes(connection, same_roads, catalogue.stations_version)
            revisions, horizon = ledger.read_changes(connection, base.horizon if base else "0")
            # The demo's stations are deleted just after its roads are replaced, not with them.
            stations = changes.working(with_demo=network.demo)
            if base:
                changed = list(stations)
                moved = {key: now for key, now in revisions.items() if base.lags(key, now)}
                if changed:
                    moved |= ledger.read_revisions(connection, [each.id for each in changed])
                held = ledger.read_held(connection, moved) if moved else {}
            else:
                moved = {key: now for key, now in revisions.items() if now}
                held = ledger.read_held(connection)
        if base is None:
            table = StationTable(stations, self._default_tariff)
            planner = Planner(network, table, weights=self._weights)
            planner.sites.label_ahead()
            timelines = Timelines.empty(planner.table.pool_size)
        elif changed or changes.deleted:
            planner = base.planner.with_table(base.table.updated(changed, changes.deleted))
            timelines = base.timelines.resized(planner.table.pool_size)
        else:
            planner, timelines = base.planner, base.timelines
        return Snapshot(
            planner=planner,
            timelines=with_held(timelines, planner.table, held),
            vehicles=vehicles,
            network_version=network_version,
            stations_version=catalogue.stations_version,
            vehicles_version=catalogue.vehicles_version,
            revisions=_revised(base.revisions if base else _NO_REVISIONS, planner.table, moved),
            horizon=horizon,
        )


def _station_changes(
    connection: Connection, old: Snapshot | None, version: int
) -> tuple[Snapshot | None, StationChanges]:
    """Return `old` and the changes since, or None and all stations if a new table is better."""
    if old and old.stations_version == version:
        return old, StationChanges([], set())
    if old and old.stations_version < version:
        changes = read_station_changes(connection, old.stations_version)
        churn = len(changes.documents) + len(changes.deleted) + old.table.retired_count
        if churn <= max(_MIN_CHURN, len(old.table.station_index) // 2):
            return old, changes
    return None, read_station_changes(connection)
