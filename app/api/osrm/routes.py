"""Serves the OSRM services `route`, `table` and `nearest` under /osrm."""

from typing import Annotated

from fastapi import APIRouter, Depends, FastAPI, Path, Query, Response
from typing_extensions import TypedDict

from app.api.dependencies import Calling, Service
from app.api.osrm import services
from app.api.osrm.errors import OsrmError, refused
from app.api.osrm.gateway import OsrmGateway
from app.api.osrm.queries import NearestQuery, RouteQuery, TableQuery
from app.api.permissions import PERMITTED
from app.api.responses import DocumentResponse
from app.settings import Settings


class OsrmRefusal(TypedDict):
    """Why a request was refused, with OSRM's code where it has one."""

    code: str
    message: str


async def _asked(
    profile: Annotated[
        str, Path(description="`driving`, `car`, or a vehicle model's id.", examples=["driving"])
    ],
    coordinates: Annotated[str, Path(description="`lon,lat;lon,lat`, or `polyline(...)`.")],
    voltway: Service,
    caller: Calling,
) -> services.Asked:
    return services.Asked(voltway, profile, coordinates, caller.vehicle_id)


Asked = Annotated[services.Asked, Depends(_asked)]
router = APIRouter(
    prefix="/osrm",
    tags=["OSRM"],
    dependencies=[PERMITTED],
    responses={status: {"model": OsrmRefusal} for status in ("4XX", "503")},
)


@router.get("/route/v1/{profile:path}/{coordinates}")
def osrm_route(asked: Asked, query: Annotated[RouteQuery, Query()]) -> Response:
    """Find a route as OSRM does. With a vehicle model and `soc_pct`, it has charging stops."""
    return DocumentResponse(services.route(asked, query))


@router.get("/table/v1/{profile:path}/{coordinates}")
def osrm_table(asked: Asked, query: Annotated[TableQuery, Query()]) -> Response:
    """Give the time, distance or energy between all pairs of coordinates, with no stops."""
    return DocumentResponse(services.table(asked, query))


@router.get("/nearest/v1/{profile:path}/{coordinates}")
def osrm_nearest(asked: Asked, query: Annotated[NearestQuery, Query()]) -> Response:
    """Find the nearest points on the roads around a coordinate."""
    return DocumentResponse(services.nearest(asked, query))


def serve_osrm(app: FastAPI, settings: Settings) -> None:
    """Add /osrm to the application, outside the middleware that it has so far."""
    origins = [each.strip().rstrip("/").lower() for each in settings.osrm_origins.split(",")]
    app.include_router(router)
    app.exception_handler(OsrmError)(refused)
    app.add_middleware(OsrmGateway, origins=[origin for origin in origins if origin])
