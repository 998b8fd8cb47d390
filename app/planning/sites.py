"""Snaps the stations to a network, and works out which of their pools a vehicle can use."""

from copy import copy
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from app.arrays import Bools, Floats, Ints, Longs
from app.planning.journey import Journey
from app.roads.geo import cartesian_m
from app.roads.hierarchy.label_store import LabelStore
from app.roads.hierarchy.labels import Labels
from app.roads.network import Network
from app.roads.snapping import Places
from app.stations.admission import Visitor
from app.stations.station import Charger, SwapBay
from app.stations.table import StationTable
from app.vehicles.losses import Efficiency
from app.vehicles.vehicle import Vehicle

# A post is a charger that gives the vehicle no more than this, as AC chargers do.
MAX_POST_KW = 22.5
# In a register of up to this many stations, posts are labelled ahead too. In a larger one, this
# many of them may have labels at once.
_LABELLED_POSTS = 12_000
_MAX_REMEMBERED_INLETS = 32


class UsablePools(NamedTuple):
    """Lists the pools that one vehicle can use, split into fast ones and slow posts."""

    fast: Ints  # swap bays too
    posts: Ints
    limit_kw: Floats  # by kit: the most that can reach the vehicle's battery there
    efficiency: Floats  # by kit: the share of the metered energy that reaches the battery
    best_kw: float  # the most that any of them gives
    barred: Ints  # pools that fit, but whose stations turn the vehicle away
    preferred: tuple[int, ...] | None = None  # the numbers of the operators that are preferred

    @property
    def size(self) -> int:
        return len(self.fast) + len(self.posts)

    def all(self) -> Ints:
        """Return the fast pools and the posts together, in the order of their rows."""
        return np.sort(np.concatenate([self.fast, self.posts]))

    def only(self, allowed: Bools) -> "UsablePools":
        """Return those that a mask over all the table's pools allows."""
        fast, posts, barred = (
            pools[allowed[pools]] for pools in (self.fast, self.posts, self.barred)
        )
        return self._replace(fast=fast, posts=posts, barred=barred)


class Sites:
    """Holds the sites of a table's stations, and their labels in the hierarchy.

    A site is a station's place on the road, and has the station's row number.
    """

    def __init__(self, network: Network, table: StationTable, previous: "Sites | None") -> None:
        """Snap the stations. Given the sites of an earlier table, snap only those added since."""
        self.network, self.table = network, table
        related = previous and previous.table.lineage is table.lineage
        known = previous if previous and related and previous.network is network else None
        added = table.points[len(known.xyz) if known else 0 :]
        self.places: Places = network.station_places(added)
        self.xyz: Floats = cartesian_m(*added.T)
        self._stores: WeakKeyDictionary[Network, LabelStore] = WeakKeyDictionary()
        if known:
            self.places, self._stores = known.places.joined(self.places), known._stores
            self.xyz = np.concatenate([known.xyz, self.xyz])
        self._in_service = (self.places.road >= 0).take(table.pool_station) & (table.pool_size > 0)
        self._usable: dict[object, UsablePools] = {}

    def on(self, network: Network) -> "Sites":
        """Return the same sites, on the same roads with other weights."""
        sites = copy(self)
        sites.network = network
        return sites

    @property
    def count(self) -> int:
        """Return how many stations lie near enough to a road to be used."""
        rows = np.fromiter(self.table.station_index.values(), np.int64)
        return int(np.count_nonzero(self.places.road[rows] >= 0))

    def labels(self, sites: Ints | Longs) -> Labels:
        """Return labels by site, in which at least these sites are filled in."""
        network = self.network
        store = self._stores.get(network)
        if store is None:
            room = min(len(self._likely_sites()) + _LABELLED_POSTS, len(self.xyz) + 64)
            fresh = LabelStore(network.graph, network.hierarchy, network.metric, room)
            store = self._stores.setdefault(network, fresh)
        return store.covering(self.places, sites.astype(np.int64, copy=False))

    def label_ahead(self) -> None:
        """Label the sites that most searches look at, so that no request waits for that."""
        self.labels(self._likely_sites())

    def usable(self, journey: Journey) -> UsablePools:
        """Return the pools that fit a journey's vehicle and admit it, and that it accepts."""
        table, vehicle = self.table, journey.vehicle
        inlets = vehicle.connectors, vehicle.max_ac_kw, vehicle.swap_pack
        key = (
            *inlets,
            vehicle.ac_phases,
            vehicle.pack_volts,
            vehicle.low_volts_kw,
            vehicle.max_ccs_kw,
            journey.efficiency,
            journey.visitor,
        )
        usable = self._usable.get(key)
        if usable is None:
            if len(self._usable) >= _MAX_REMEMBERED_INLETS:
                self._usable.clear()
            usable = self._usable[key] = self._find_usable(
                vehicle, journey.efficiency, journey.visitor
            )
        if journey.prefer_operators:
            preferred = tuple(table.operators.known(journey.prefer_operators))
            usable = usable._replace(preferred=preferred or None)
        if journey.only_stations is not None:
            chosen = np.zeros(table.pool_count, np.bool_)
            for station_id in journey.only_stations:
                chosen[table.pool_rows(station_id)] = True
            usable = usable.only(chosen)
        if not (journey.exclude_stations or journey.exclude_operators):
            return usable
        allowed = ~np.isin(table.pool_operator, table.operators.known(journey.exclude_operators))
        for station_id in journey.exclude_stations:
            allowed[table.pool_rows(station_id)] = False
        return usable.only(allowed)

    def _find_usable(
        self, vehicle: Vehicle, efficiency: Efficiency, visitor: Visitor
    ) -> UsablePools:
        table = self.table
        by_kit = [_limit_and_share(vehicle, efficiency, kit) for kit in table.kits.values]
        limit_kw, shares = np.array(by_kit, np.float64).reshape(-1, 2).T.copy()
        kw = np.minimum(limit_kw.take(table.pool_kit), table.rated_kw) * self._in_service
        admits = np.array([not rules.objection(visitor) for rules in table.admissions.values])
        fits = kw > 0
        admitted = fits & admits.take(table.pool_admission)
        is_fast = (kw > MAX_POST_KW) | table.is_swap
        kinds = admitted & is_fast, admitted & ~is_fast, fits & ~admitted
        fast, posts, barred = (np.flatnonzero(kind).astype(np.int32) for kind in kinds)
        best_kw = float(kw[admitted].max(initial=0.1))
        return UsablePools(fast, posts, limit_kw, shares, best_kw, barred)

    def _likely_sites(self) -> Ints:
        table, likely = self.table, self._in_service
        if len(self.xyz) > _LABELLED_POSTS:
            likely = likely & (table.is_swap | (table.rated_kw > MAX_POST_KW))
        return np.unique(table.pool_station[likely])


def _limit_and_share(
    vehicle: Vehicle, efficiency: Efficiency, kit: Charger | SwapBay
) -> tuple[float, float]:
    """Return a kit's entries in `UsablePools.limit_kw` and `UsablePools.efficiency`."""
    if isinstance(kit, Charger):
        return efficiency.battery_limit_kw(vehicle, kit), efficiency.at(vehicle, kit)
    return kit.recharge_kw if kit.pack == vehicle.swap_pack else 0.0, 1.0
