"""Defines the planner's answer. Times are seconds since the Unix epoch, to the millisecond."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from app.arrays import Floats, Ints, Keys
from app.connectors import Connector
from app.planning.legs.profile import ProfileSource
from app.planning.slots import Window
from app.roads.network import Network
from app.roads.terms import Avoid
from app.stations.station import Pool, Station
from app.stations.tariff_book import Cost


class LegLinks(NamedTuple):
    """Lists the links of a leg in order. The first and last may be driven in part."""

    link: Ints
    length_m: Floats
    energy_kwh: Floats
    map_keys: Keys  # by link of the map, and read only if a client asks

    @property
    def key(self) -> Keys:
        """Return the key of each link, by which clients know it."""
        return self.map_keys[self.link]


@dataclass(frozen=True, kw_only=True)
class Leg:
    """A leg is the drive to the next stop, via point or destination."""

    ends_at: Literal["stop", "via", "destination"]
    distance_m: float
    drive_s: float
    arrive_s: float  # before any wait or dwell
    arrival_soc_pct: float
    energy_kwh: float
    min_soc_pct: float
    geometry: str
    links: LegLinks
    profile_source: ProfileSource = field(compare=False, repr=False)


@dataclass(frozen=True, kw_only=True)
class Stop:
    """A stop is a charge or a swap at one pool, with its times.

    It starts at `start_s`, when the wait is over. The pool's unit is held for all of `window`.
    """

    station: Station
    pool: Pool
    kind: Literal["charge", "swap"]
    arrive_s: float
    start_s: float
    leave_s: float
    window: Window
    ledger_wait_s: float  # the part of the wait that other reservations or the opening hours impose
    arrival_soc_pct: float
    departure_soc_pct: float
    energy_kwh: float
    power_kw: float | None  # the most that the vehicle is expected to draw; None for a swap
    connector: Connector | None
    cost: Cost  # as the station bills it
    own_cost: Cost  # in the fleet's currency

    @property
    def held_until_s(self) -> float:
        return self.window.ends_s

    @property
    def wait_s(self) -> float:
        return self.start_s - self.arrive_s

    @property
    def service_s(self) -> float:
        return self.leave_s - self.start_s


@dataclass(frozen=True, kw_only=True)
class Route:
    """A route is a planned trip with all its times: its legs and its stops, each in order."""

    legs: tuple[Leg, ...]
    stops: tuple[Stop, ...]
    depart_s: float
    arrive_s: float
    drive_sd_s: float
    arrival_soc_pct: float
    arrival_soc_range_pct: tuple[float, float]
    cost: Cost
    uses: tuple[Avoid, ...]
    warnings: tuple[str, ...]
    network: Network = field(compare=False, repr=False)  # the roads that the legs' links are of

    @property
    def duration_s(self) -> float:
        return self.arrive_s - self.depart_s

    @property
    def distance_m(self) -> float:
        return sum(leg.distance_m for leg in self.legs)

    @property
    def drive_s(self) -> float:
        return sum(leg.drive_s for leg in self.legs)

    @property
    def energy_kwh(self) -> float:
        return sum(leg.energy_kwh for leg in self.legs)

    @property
    def wait_s(self) -> float:
        return sum(stop.wait_s for stop in self.stops)

    @property
    def service_s(self) -> float:
        return sum(stop.service_s for stop in self.stops)
