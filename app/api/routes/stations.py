"""Endpoints that list, read, add, replace and delete stations."""

from typing import Annotated

from fastapi import APIRouter, Body, Query, Response
from fastapi.routing import APIRoute
from pydantic import Field
from starlette.routing import Match
from starlette.types import Scope

from app.api.dependencies import BoxQuery, PageQuery, PathId, Service, check_same_id
from app.api.routes import examples
from app.connectors import Connector
from app.fields import Identifier
from app.service.catalogue.live_status import LiveDocument, LiveRequest
from app.service.field_errors import validated
from app.service.pages import Page
from app.stations.station import Station
from app.storage.stations import StationFilter


class _StationRoute(APIRoute):
    """Leaves a path that ends in /live to the station that has all of it as its id, if any."""

    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        if self.path.endswith("/live") and scope["path"].endswith("/live"):
            whole_id = scope["path"].partition("/stations/")[2]
            if whole_id in scope["app"].state.voltway.snapshots.current.table.station_index:
                return Match.NONE, {}
        return super().matches(scope)


router = APIRouter(prefix="/stations", tags=["Stations"], route_class=_StationRoute)


class StationBody(Station):
    """A station to store. `id` may be left out, since the path gives it."""

    id: Identifier | None = None  # type: ignore[assignment]


class StationQuery(PageQuery, BoxQuery):
    """The filters and paging of the list of stations."""

    connector: Connector | None = None
    min_kw: float | None = Field(None, ge=0, description="Of a charger with that connector.")


@router.get("")
def list_stations(query: Annotated[StationQuery, Query()], voltway: Service) -> Page[Station]:
    """List stations in order of id, optionally filtered by area, connector and power."""
    wanted = StationFilter(query.box(), query.connector, query.min_kw)
    return voltway.stations.page(wanted, limit=query.limit, cursor=query.cursor)


@router.get("/{station_id:path}/live")
def read_live_status(station_id: PathId, voltway: Service) -> LiveDocument:
    """Get the latest live status of a station's pools, from a roaming partner or from a PUT."""
    return voltway.live_status.read(station_id)


@router.put("/{station_id:path}/live")
def put_live_status(station_id: PathId, body: LiveRequest, voltway: Service) -> LiveDocument:
    """Say how many of each pool's units are free now, and how many are out of order.

    Broken units leave their pool, and a full pool raises the expected wait of arrivals soon.
    """
    return voltway.live_status.put(station_id, body)


@router.get("/{station_id:path}")
def read_station(station_id: PathId, voltway: Service) -> Station:
    return voltway.stations.read(station_id)


@router.put("/{station_id:path}", responses={201: {"model": Station}})
def put_station(
    station_id: PathId,
    body: Annotated[StationBody, Body(openapi_examples=examples.STATIONS)],
    voltway: Service,
    response: Response,
) -> Station:
    """Add or replace a station. Reservations that no longer fit are moved or cancelled."""
    check_same_id(body.id, station_id)
    station = validated(Station, {**body.model_dump(), "id": station_id})
    response.status_code = 201 if voltway.stations.put(station) else 200
    return station


@router.delete("/{station_id:path}", status_code=204)
def delete_station(station_id: PathId, voltway: Service) -> None:
    """Delete a station.

    Its future reservations are cancelled, and their trips become `needs_replan`.
    """
    voltway.stations.delete(station_id)
