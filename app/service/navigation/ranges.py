"""Defines the request for a vehicle's range, and its answer."""

from typing import Literal

from pydantic import Field, StrictBool
from typing_extensions import TypedDict

from app.navigation.reach.outline import Outline
from app.service.trips.requests import DrivingOptions, Position


class RangeRequest(DrivingOptions):
    """A request for where a vehicle can go with no stop. Options about stops make no difference."""

    origin: Position
    round_trip: StrictBool = Field(False, description="There and back again.")


class AreaDocument(TypedDict):
    """A GeoJSON geometry. It has no polygons if the vehicle can go nowhere."""

    type: Literal["MultiPolygon"]
    coordinates: list[list[list[list[float]]]]


class RangeProperties(TypedDict):
    """`cell_m` is the size of the cells that the outline was drawn on."""

    round_trip: bool
    cell_m: float


class RangeDocument(TypedDict):
    """A GeoJSON feature that covers the roads which a vehicle can reach on its charge."""

    type: Literal["Feature"]
    geometry: AreaDocument
    properties: RangeProperties


def range_document(outline: Outline, request: RangeRequest) -> RangeDocument:
    return {
        "type": "Feature",
        "geometry": {"type": "MultiPolygon", "coordinates": outline.polygons},
        "properties": {"round_trip": request.round_trip, "cell_m": round(outline.cell_m, 1)},
    }
