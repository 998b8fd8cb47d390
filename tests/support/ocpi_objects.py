"""OCPI objects of an operator with a site half way along the straight road."""

import time

from app.service.roaming.protocol import ocpi_time

POOL = "ccs2-50kw"


def stamp(from_now_s=0):
    return ocpi_time(time.time() + from_now_s)


def named(object_id, party="ABC"):
    return {"country_code": "NL", "party_id": party, "id": object_id, "last_updated": stamp(-60)}


def evse(uid, status="AVAILABLE", **fields):
    plug = {"id": "1", "standard": "IEC_62196_T2_COMBO", "format": "CABLE", "power_type": "DC"}
    power = {"max_voltage": 500, "max_amperage": 125, "max_electric_power": 50_000}
    return {
        "uid": uid,
        "status": status,
        "capabilities": ["RESERVABLE"],
        "connectors": [plug | power | {"tariff_ids": ["T1"], "last_updated": stamp(-60)}],
        "last_updated": stamp(-60),
        **fields,
    }


def place(lon=10.9):
    return {
        "address": "Equator Road 1",
        "city": "Midway",
        "country": "GAB",
        "coordinates": {"latitude": "0.000010", "longitude": f"{lon:.6f}"},
    }


def location(object_id="LOC1", lon=10.9, points=2, party="ABC"):
    evses = [evse(f"{object_id}-E{number}") for number in range(points)]
    facts = {"publish": True, "time_zone": "Africa/Libreville", "operator": {"name": party}}
    return named(object_id, party) | place(lon) | facts | {"evses": evses}


def tariff(per_kwh=0.4):
    component = {"type": "ENERGY", "price": per_kwh, "step_size": 1}
    return named("T1") | {"currency": "EUR", "elements": [{"price_components": [component]}]}


def _charge(object_id, party, reference):
    token = {"country_code": "ZZ", "party_id": "VWY", "uid": "CAR-1", "type": "APP_USER"}
    return named(object_id, party) | {
        "start_date_time": stamp(),
        "cdr_token": token | {"contract_id": "ZZ-VWY-C1"},
        "auth_method": "COMMAND",
        "authorization_reference": reference,
        "currency": "EUR",
    }


def session(reference=None, party="ABC"):
    point = {"location_id": "LOC1", "evse_uid": "LOC1-E0", "connector_id": "1"}
    return _charge("S1", party, reference) | point | {"kwh": 0, "status": "ACTIVE"}


def record(reference=None, object_id="R1", party="ABC"):
    """15 kWh in half an hour, which is 30 kW at a charger of 50."""
    point = {"id": "LOC1", "evse_uid": "LOC1-E0", "evse_id": "NL*ABC*E1", "connector_id": "1"}
    plug = {"standard": "IEC_62196_T2_COMBO", "format": "CABLE", "power_type": "DC"}
    period = {"start_date_time": stamp(), "dimensions": [{"type": "ENERGY", "volume": 15}]}
    return _charge(object_id, party, reference) | {
        "end_date_time": stamp(2_160),
        "cdr_location": place() | point | {f"connector_{name}": it for name, it in plug.items()},
        "charging_periods": [period],
        "total_cost": {"excl_vat": 6, "incl_vat": 7.26},
        "total_energy": 15,
        "total_time": 0.6,
        "total_parking_time": 0.1,
    }
