"""Restricts what a vehicle's API key may do. Routes not listed here are for operators only."""

from fastapi import Depends
from fastapi.concurrency import run_in_threadpool
from fastapi.requests import HTTPConnection
from fastapi.security import HTTPBearer

from app.errors import ForbiddenError
from app.storage.owners import Owned

_FOR_VEHICLES = {
    *("quote_route", "book_trip", "list_trips", "read_trip", "cancel_trip", "replan_trip"),
    *("book_tour", "list_tours", "read_tour", "cancel_tour", "report_progress"),
    *("list_reservations", "check_in", "report_trip", "report_observations"),
    *("list_stations", "read_station", "read_availability", "list_vehicles", "read_vehicle"),
    *("estimate_station", "estimate_link", "read_live_status", "list_events"),
    *("send_telemetry", "list_fleet", "read_fleet_vehicle"),
    *("find_range", "find_places", "osrm_route", "osrm_table", "osrm_nearest"),
}
# On every route, a path parameter with one of these names must be the calling vehicle's own.
_OWNED: dict[str, Owned] = {"trip_id": "trip", "tour_id": "tour", "reservation_id": "reservation"}


class _Permission(HTTPBearer):
    """Keeps a vehicle to the routes that it may use, and to its own trips and reservations.

    It is a security scheme so that OpenAPI shows the bearer key on each route.
    """

    async def __call__(self, request: HTTPConnection) -> None:
        vehicle_id = request.state.caller.vehicle_id
        if vehicle_id is None:
            return
        if request.scope["route"].name not in _FOR_VEHICLES:
            raise ForbiddenError("This needs an operator's key, and yours is a vehicle's.")
        check_owner = request.app.state.voltway.callers.check_owner
        for name, given_id in request.path_params.items():
            if name in _OWNED:
                await run_in_threadpool(check_owner, _OWNED[name], given_id, vehicle_id)


PERMITTED = Depends(
    _Permission(
        scheme_name="ApiKey",
        description="From `voltway keys create`. Until the first is made, local callers need none.",
    )
)
