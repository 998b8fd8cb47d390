"""Defines the common form that every station format is read into: sites and charge points."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import NamedTuple

from app.connectors import Connector
from app.importers.stations.admission import UNSTATED, Admission
from app.stations.station import Station, SwapBay
from app.stations.tariff import Tariff


class Publisher(StrEnum):
    """The source of a station list, which also identifies its format."""

    OWN = "Voltway"
    OCPI = "OCPI"
    AFDC = "AFDC"
    IRVE = "IRVE"
    GERMAN_REGISTER = "Bundesnetzagentur"
    UK_REGISTRY = "National Chargepoint Registry"
    OPEN_CHARGE_MAP = "Open Charge Map"
    OSM = "OpenStreetMap"

    @property
    def trust(self) -> int:
        """The rank that decides which publisher's details a station takes. Higher wins.

        The fleet's own list is highest, then operators' feeds, registers and volunteers' maps.
        """
        ranks = {self.OWN: 4, self.OCPI: 3, self.OPEN_CHARGE_MAP: 1, self.OSM: 0}
        return ranks.get(self, 2)


class UnusableError(Exception):
    """Raised to skip a record. The message gives the reason."""


class WithdrawnError(UnusableError):
    """Raised to skip a planned, removed or private site, and withdraw any earlier import of it."""

    def __init__(self, key: str, reason: str, updated_s: float | None = None) -> None:
        super().__init__(reason)
        self.key = key
        self.updated_s = updated_s


@dataclass(frozen=True, slots=True)
class ChargePoints:
    """A group of `count` identical charge points, each serving one vehicle at a time."""

    plugs: tuple[Connector, ...]
    kw: float
    count: int = 1
    key: str | None = None  # the publisher's id, by which a repeat is known
    working: bool = True
    count_if_alone: int | None = None  # replaces `count` if this is the site's only row
    phases: int | None = None
    max_volts: float | None = None
    shared_kw: float | None = None  # the most that these `count` points give together
    admission: Admission | None = None  # in place of the site's
    tariff: Tariff | None = None  # in place of the site's
    # The OCPI tariffs that it names, if the file holds none of them. They are not stored.
    missing_tariff_ids: tuple[str, ...] = field(default=(), compare=False)
    # The key of its OCPI Location and its own uid, in lower case. They are not stored.
    evse: tuple[str, str] | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Site:
    """A charging location as one publisher lists it. Several sites may make up one station."""

    key: str
    name: str
    lat: float
    lon: float
    operator: str | None
    points: tuple[ChargePoints, ...]
    swap: SwapBay | None = None
    reservable: bool = False
    working: bool = True
    admission: Admission = UNSTATED
    time_zone: str | None = None
    tariff: Tariff | None = None  # only in our own formats; publishers price each charge point
    updated_s: float | None = None  # when the publisher last changed it
    withdrawn: bool = False  # it was listed as planned, removed or private after it was imported
    origin: tuple[str, str] | None = None  # the list that an aggregator took it from, and its entry
    disabled_bay: bool = False  # a label that `gather` weighs, and that is not stored

    @property
    def plugs(self) -> set[str]:
        """The kinds of plug on offer, including "swap" if there is a swap bay."""
        plugs: set[str] = {plug for points in self.points for plug in points.plugs}
        return plugs | {"swap"} if self.swap else plugs

    @property
    def placed_key(self) -> str:
        """The key with the position appended, for when a site elsewhere has the same key."""
        return f"{self.key[:170]}@{place_key(self.lat, self.lon)}"


class Listing(NamedTuple):
    """A site as one publisher lists it, linked to the station that it belongs to."""

    publisher: Publisher
    site: Site
    station_id: str
    describes: bool  # whether the station takes its details from this listing


def place_key(lat: float, lon: float) -> str:
    """Format a position, to about a metre, for use in a key."""
    return f"{lat:.5f}_{lon:.5f}"


def priced(points: Iterable[ChargePoints], tariff: Tariff | None) -> tuple[ChargePoints, ...]:
    """Return the charge points with a tariff, if there is one."""
    return tuple(replace(each, tariff=tariff) if tariff else each for each in points)


def site_of(station: Station) -> Site:
    """Return a station as the one site that would make it up."""
    points = tuple(
        ChargePoints(
            each.connectors,
            each.kw,
            each.count,
            phases=each.phases,
            max_volts=each.max_volts,
            shared_kw=each.shared_kw,
            tariff=each.tariff,
        )
        for each in station.chargers
    )
    access = station.access if "access" in station.model_fields_set else None
    limits = station.makes, station.vehicle_classes, station.max_height_m, station.opening_hours
    return Site(
        *(station.id, station.name, station.lat, station.lon, station.operator),
        points=points,
        swap=station.swap,
        reservable=station.reservable,
        working=station.status == "available",
        admission=Admission(access, *limits) if access or any(limits) else UNSTATED,
        time_zone=station.time_zone,
        tariff=station.tariff,
    )
