"""Reads OCPI 2.1.1 to 2.3.0 Locations, where each EVSE is one charge point."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from app.connectors import Connector
from app.importers.stations.fields import Fields
from app.importers.stations.formats.ocpi_hours import opening_hours
from app.importers.stations.formats.ocpi_parking import evse_admission, is_for_two_wheelers
from app.importers.stations.formats.ocpi_tariffs import Tariffs, is_tariff, party_of, tariff_ids
from app.importers.stations.gather import gather
from app.importers.stations.imported import ImportedStations
from app.importers.stations.nearness import SAME_KEY_M, places_apart_m
from app.importers.stations.newest import timestamp
from app.importers.stations.plugs import Sockets, point_of
from app.importers.stations.power import Remark, electrical_kw, is_dc, plausible_kw
from app.importers.stations.site import ChargePoints, Publisher, Site, UnusableError, WithdrawnError
from app.local_time import checked_zone
from app.stations.outages import BROKEN_STATUSES

ABSENT = ("PLANNED", "REMOVED")
_PHASES = {"AC_1_PHASE": 1, "AC_2_PHASE": 2, "AC_3_PHASE": 3}


def read_ocpi(objects: Iterable[object], notes: list[str] | None = None) -> ImportedStations:
    """Read parsed Locations, and the Tariffs among them to which their connectors refer."""
    notes = [] if notes is None else notes
    records = [Fields(each) for each in objects]
    tariffs = Tariffs(filter(is_tariff, records), notes)
    locations = ((row, each) for row, each in enumerate(records, start=1) if not is_tariff(each))
    return gather(Publisher.OCPI, locations, lambda each, say: _site(each, tariffs, say), notes)


def _site(location: Fields, tariffs: Tariffs, remark: Remark) -> Site:
    """Read one Location as a site, leaving out its planned and removed EVSEs."""
    key = "-".join([*(party_of(location) or ["ocpi"]), location.identifier("id")])
    listed = location.children("evses")
    times = (timestamp(each.text("last_updated")) for each in (location, *listed))
    updated_s = max(filter(None, times), default=None)
    if location.text("publish").lower() == "false":
        raise WithdrawnError(key, "it is private (publish is false)", updated_s)
    present = [evse for evse in listed if evse.text("status").upper() not in ABSENT]
    if listed and not present:
        raise WithdrawnError(key, f"it is {listed[0].text('status').lower()}", updated_s)
    if len(present) < len(listed):
        remark("Planned or removed charge points were left out")
    lat, lon = _position(location, present, remark)
    time_zone = _time_zone(location, remark)
    hours = opening_hours(location.child("opening_times"), time_zone, (lat, lon), remark)
    operators = (location.child(role).text("name") for role in ("operator", "suboperator", "owner"))
    operator = next(filter(None, operators), "")
    places = {each.text("id"): each for each in location.children("parking_places")}
    is_all_for_two_wheelers = bool(present) and all(is_for_two_wheelers(e, places) for e in present)
    points = []
    for at, evse in enumerate(present):
        if is_for_two_wheelers(evse, places):
            remark("Charge points for motorcycles were left out")
        elif point := _point(evse, f"{key}#{at}", operator, remark):
            admission = evse_admission(evse, places)._replace(opening_hours=hours)
            named = tariff_ids(evse)
            tariff = tariffs.choose(party_of(location), named)
            if missing := () if tariff else named:
                remark("A tariff that charge points refer to is not in the file, or not valid now")
            point = replace(point, admission=admission, tariff=tariff, missing_tariff_ids=missing)
            points.append(replace(point, evse=(key.lower(), evse.text("uid").lower())))
    if not points and (len(present) < len(listed) or is_all_for_two_wheelers):
        raise WithdrawnError(key, "it has no charge point left for cars", updated_s)
    name = location.text("name") or location.text("address")
    return Site(
        key, name, lat, lon, operator, tuple(points), time_zone=time_zone, updated_s=updated_s
    )


def _position(location: Fields, evses: list[Fields], remark: Remark) -> tuple[float, float]:
    """Return the Location's position, or else that of its EVSEs if they agree on another."""
    places = []
    for evse in evses:
        with suppress(UnusableError):
            lat, lon = place = _coordinates(evse)
            if place != (0, 0) and abs(lat) <= 90 and abs(lon) <= 180:
                places.append(place)
    if not places or any(places_apart_m(places[0], each) > SAME_KEY_M for each in places):
        return _coordinates(location)
    with suppress(UnusableError):
        if places_apart_m(stated := _coordinates(location), places[0]) <= SAME_KEY_M:
            return stated
    remark("A site's position is missing or far from its charge points, so theirs was used")
    return places[0]


def _coordinates(record: Fields) -> tuple[float, float]:
    place = record.child("coordinates")
    return place.coordinate("latitude"), place.coordinate("longitude")


def _time_zone(location: Fields, remark: Remark) -> str | None:
    try:
        return checked_zone(name[:100]) if (name := location.text("time_zone")) else None
    except ValueError:
        remark("A time zone is unknown, so that of the site's position is used")
        return None


def _point(evse: Fields, spare_key: str, operator: str, remark: Remark) -> ChargePoints | None:
    sockets = [
        _socket(connector, plug, operator, remark)
        for connector in evse.children("connectors")
        if (plug := _plug(connector))
    ]
    if not sockets:
        remark("Charge points with no plug that we plan with were left out")
        return None
    working = evse.text("status").upper() not in BROKEN_STATUSES
    if not working:
        remark("Charge points that are out of order are not offered")
    # Some feeds give every EVSE of a post the same evse_id.
    key = f"{evse.text('evse_id')} {evse.text('uid')}" if evse.text("evse_id") else spare_key
    return replace(point_of(sockets), key=key, working=working)


def _plug(connector: Fields) -> Connector | None:
    try:
        return Connector(connector.text("standard"))
    except ValueError:
        return None


def _socket(connector: Fields, plug: Connector, operator: str, remark: Remark) -> Sockets:
    power_type = connector.text("power_type").upper()
    volts = connector.number("max_voltage") or connector.number("voltage")
    amps = connector.number("max_amperage") or connector.number("amperage")
    # Some feeds give the supply's type and voltage, which are AC, for a DC plug.
    phases = None if is_dc(plug, None) else _PHASES.get(power_type)
    figure = connector.number("max_electric_power")
    if not figure or figure < 0:
        figure = electrical_kw(volts, amps, phases or 1, remark)
    elif figure < 1_000:
        remark("A power too low for watts was read as kW")
    else:
        figure /= 1_000
    kw = plausible_kw(
        figure,
        [plug],
        remark,
        operator,
        fast=power_type == "DC" and plug is Connector.NACS,
        phases=phases,
    )
    return Sockets(plug, kw, phases=phases, volts=None if power_type in _PHASES else volts)
