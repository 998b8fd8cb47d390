"""Endpoints for a vehicle's range, and for finding places by name."""

from typing import Annotated

from fastapi import APIRouter, Body, Query, Response
from pydantic import Field

from app.api.dependencies import Calling, Service
from app.api.responses import DocumentResponse
from app.api.routes import examples
from app.errors import InvalidInputError
from app.fields import Latitude, Longitude, Record
from app.navigation.gazetteer import PlaceKind
from app.roads.geo import Point
from app.service.navigation.places import PlaceDocument
from app.service.navigation.ranges import RangeDocument, RangeRequest
from app.service.pages import Page

router = APIRouter(tags=["Navigation"])


class PlaceQuery(Record):
    """What to search for."""

    q: str = Field(min_length=1, max_length=200, description="A name, or the start of its words.")
    kind: PlaceKind | None = None
    lat: Latitude | None = Field(None, description="With `lon`: nearer places come first.")
    lon: Longitude | None = None
    limit: int = Field(10, ge=1, le=100)

    def near(self) -> Point | None:
        if self.lat is None and self.lon is None:
            return None
        if self.lat is None or self.lon is None:
            raise InvalidInputError("Give both lat and lon, or neither.", pointer="/lat")
        return Point(self.lat, self.lon)


@router.post("/range", response_model=RangeDocument)
def find_range(
    body: Annotated[RangeRequest, Body(openapi_examples=examples.RANGES)],
    voltway: Service,
    caller: Calling,
) -> Response:
    """Outline where a vehicle can go on its charge, one way or there and back."""
    return DocumentResponse(voltway.navigation.range(caller.signed(body)))


@router.get("/places")
def find_places(query: Annotated[PlaceQuery, Query()], voltway: Service) -> Page[PlaceDocument]:
    """Find towns, streets and stations by name, in any case and with or without accents."""
    places = voltway.navigation.places
    return places.search(query.q, limit=query.limit, near=query.near(), kind=query.kind)
