"""Holds the example requests that /docs shows. They lie on the demo; see `map_examples`."""

from typing import Any

from fastapi.openapi.models import Example

_QUOTE = {
    "origin": {"lat": 33.448, "lon": -112.074},
    "destination": {"lat": 35.198, "lon": -111.651},
    "vehicle": "car-60kwh",
    "soc_pct": 50,
}
_MODEL = {
    "battery_kwh": 60,
    "connectors": ["ccs1", "ccs2"],
    "charge_curve": [
        {"soc_pct": 0, "kw": 120},
        {"soc_pct": 60, "kw": 100},
        {"soc_pct": 100, "kw": 20},
    ],
    "consumption_kwh_per_100km": 18,
}
_STATION = {
    "name": "Depot",
    "lat": 33.448,
    "lon": -112.074,
    "reservable": True,
    "chargers": [{"connectors": ["ccs1", "ccs2"], "kw": 150, "count": 4}],
}
_TOUR = {
    "depot": _QUOTE["origin"],
    "vehicle": "ford-e-transit",
    "soc_pct": 90,
    "capacity_kg": 900,
    "customers": [
        {"id": "bakery", "lat": 32.88, "lon": -111.757, "demand_kg": 300, "service_s": 600},
        {"id": "hotel", "lat": 32.222, "lon": -110.974, "demand_kg": 400, "service_s": 900},
        {"id": "ranch", "lat": 33.969, "lon": -112.73, "demand_kg": 350},
    ],
}
_PROGRESS = {"served": ["bakery"], "position": {"lat": 32.88, "lon": -111.757}, "soc_pct": 55}


def _journeys(**extra: Any) -> dict[str, Example]:
    own = {"vehicle": _MODEL, "arrival_pct": 25, "include": ["links"]}
    return {
        "built_in": {"summary": "With a built-in model", "value": {**_QUOTE, **extra}},
        "own": {"summary": "With a vehicle of your own", "value": {**_QUOTE, **own, **extra}},
    }


ROUTES = _journeys() | {
    "directions": Example(
        summary="With steps and alternatives",
        value={**_QUOTE, "include": ["steps"], "alternatives": 2},
    )
}
RANGES: dict[str, Example] = {
    "car": {
        "summary": "There and back",
        "value": {key: _QUOTE[key] for key in ("origin", "vehicle", "soc_pct")}
        | {"round_trip": True},
    }
}
TRIPS = _journeys(vehicle_id="car-7")
TOURS: dict[str, Example] = {"van": {"summary": "Three deliveries", "value": _TOUR}}
PROGRESS: dict[str, Example] = {"van": {"summary": "Leaving the bakery", "value": _PROGRESS}}
STATIONS: dict[str, Example] = {"depot": {"summary": "Four fast chargers", "value": _STATION}}
VEHICLES: dict[str, Example] = {"car": {"summary": "A car with a flat rate", "value": _MODEL}}
_FLOWS = [
    {**_QUOTE, "vehicles_per_hour": 3},
    {**_QUOTE, "destination": {"lat": 32.222, "lon": -110.975}, "vehicles_per_hour": 2},
]
FLEET_PLANS: dict[str, Example] = {
    "relaxed": {"summary": "Two flows from one place", "value": {"flows": _FLOWS}},
    "whole": {"summary": "With each flow in two parts", "value": {"flows": _FLOWS, "subflows": 2}},
}
_POINTS = [
    {"at": "2025-05-01T08:00:00Z", "lat": 33.448, "lon": -112.074, "soc_pct": 50},
    {"at": "2025-05-01T08:00:30Z", "lat": 33.452, "lon": -112.075, "soc_pct": 50, "speed_kmh": 55},
]
TELEMETRY: dict[str, Example] = {
    "car": {"summary": "Setting out", "value": {"vehicle_id": "car-7", "points": _POINTS}}
}
FLEET_VEHICLES: dict[str, Example] = {
    "car": {"summary": "A built-in model", "value": {"vehicle": "car-60kwh"}}
}
