"""Endpoints that take in telemetry, and that list and change the fleet's vehicles."""

from typing import Annotated

from fastapi import APIRouter, Body, Query, Response

from app.api.dependencies import Calling, PageQuery, PathId, Service
from app.api.routes import examples
from app.errors import InvalidInputError
from app.learning.report import Receipt
from app.service.pages import Page
from app.service.telemetry.points import TelemetryRequest
from app.service.telemetry.roster import FleetVehicleDocument, FleetVehicleRequest, no_such_vehicle

router = APIRouter(tags=["Fleet"])


@router.post("/telemetry")
def send_telemetry(
    body: Annotated[TelemetryRequest, Body(openapi_examples=examples.TELEMETRY)],
    voltway: Service,
    caller: Calling,
) -> Receipt:
    """Send a vehicle's positions and charge, from which its trip is followed to the end.

    Sending the same points again changes nothing.
    """
    return voltway.telemetry.receive(caller.signed(body))


@router.get("/fleet")
def list_fleet(
    query: Annotated[PageQuery, Query()], voltway: Service, caller: Calling
) -> Page[FleetVehicleDocument]:
    """List the vehicles that were put, have sent telemetry or have booked, in order of id."""
    return voltway.roster.page(limit=query.limit, cursor=query.cursor, only=caller.vehicle_id)


@router.get("/fleet/{vehicle_id:path}")
def read_fleet_vehicle(
    vehicle_id: PathId, voltway: Service, caller: Calling
) -> FleetVehicleDocument:
    """Get a vehicle's model, its last position and charge, and what is learned of it."""
    if not caller.sees(vehicle_id):
        raise no_such_vehicle(vehicle_id)
    return voltway.roster.read(vehicle_id)


@router.put("/fleet/{vehicle_id:path}", responses={201: {"model": FleetVehicleDocument}})
def put_fleet_vehicle(
    vehicle_id: PathId,
    body: Annotated[FleetVehicleRequest, Body(openapi_examples=examples.FLEET_VEHICLES)],
    voltway: Service,
    response: Response,
) -> FleetVehicleDocument:
    """Add a vehicle to the fleet, or set its model."""
    if body.vehicle_id not in (None, vehicle_id):
        detail = "vehicle_id must be the one in the path, or be left out."
        raise InvalidInputError(detail, pointer="/vehicle_id")
    response.status_code = 201 if voltway.roster.put(vehicle_id, body.vehicle) else 200
    return voltway.roster.read(vehicle_id)


@router.delete("/fleet/{vehicle_id:path}", status_code=204)
def delete_fleet_vehicle(vehicle_id: PathId, voltway: Service) -> None:
    """Take a vehicle off the roster, and erase its positions. Its trips and keys stay."""
    voltway.roster.delete(vehicle_id)
