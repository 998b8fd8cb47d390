"""Lists the fleet's vehicles, each with its model, its last position and what is learned of it."""

from pydantic import Field
from sqlalchemy import Engine
from typing_extensions import TypedDict

from app.errors import NotFoundError
from app.fields import Identifier, Record
from app.instants import instant
from app.learning.links.observation import model_of
from app.service.catalogue.vehicles import Vehicles
from app.service.pages import Page, key_in, page_of
from app.service.state.road_posterior import LiveRoadPosterior
from app.service.state.snapshots import Snapshots
from app.service.trips.documents import rounded
from app.service.trips.requests import VehicleChoice
from app.storage import fleet, tracks
from app.storage.database import transaction
from app.vehicles.energy import HEATING
from app.vehicles.vehicle import Vehicle


class FleetVehicleRequest(Record):
    """The model of one of the fleet's vehicles."""

    vehicle: VehicleChoice = Field(description="A model's id, or the model itself.")
    vehicle_id: Identifier | None = Field(None, description="The one in the path, if given.")


class PositionDocument(TypedDict):
    """A position in degrees, with the direction of travel if it is known."""

    lat: float
    lon: float
    heading_deg: float | None


class FleetVehicleDocument(TypedDict):
    """One vehicle of the fleet. What is not known is null.

    `vehicle` is the model that was put, or else that of its latest trip. `trip_id` is the trip
    that it is driving, or else its next. `energy_factor` is its consumption against its model's.
    """

    vehicle_id: str
    vehicle: str | Vehicle | None
    position: PositionDocument | None
    soc_pct: float | None
    seen_at: str | None
    trip_id: str | None
    battery_kwh: float | None
    energy_factor: float | None


class Roster:
    """The use cases for the fleet: the vehicles that were put, sent telemetry or booked."""

    def __init__(
        self, engine: Engine, snapshots: Snapshots, vehicles: Vehicles, roads: LiveRoadPosterior
    ) -> None:
        self._engine = engine
        self._snapshots = snapshots
        self._vehicles = vehicles
        self._roads = roads

    def page(
        self, *, limit: int, cursor: str | None = None, only: str | None = None
    ) -> Page[FleetVehicleDocument]:
        """Return a page of vehicles in order of id, or just the vehicle `only`."""
        with transaction(self._engine, frozen=True) as connection:
            found = fleet.list_entries(connection, key_in(cursor) or "", limit + 1, only)
        return page_of([(entry.vehicle_id, self._document(entry)) for entry in found], limit)

    def read(self, vehicle_id: str) -> FleetVehicleDocument:
        for document in self.page(limit=1, only=vehicle_id)["items"]:
            return document
        raise no_such_vehicle(vehicle_id)

    def put(self, vehicle_id: str, choice: str | Vehicle) -> bool:
        """Set a vehicle's model, and return whether the vehicle is new."""
        self._vehicles.resolve(choice)
        with transaction(self._engine) as connection:
            is_new = not fleet.list_entries(connection, "", 1, vehicle_id)
            fleet.put_model(connection, vehicle_id, choice)
        return is_new

    def delete(self, vehicle_id: str) -> None:
        """Take a vehicle off the roster, and erase its positions. Its trips stay."""
        with transaction(self._engine) as connection:
            if not fleet.list_entries(connection, "", 1, vehicle_id):
                raise no_such_vehicle(vehicle_id)
            fleet.remove(connection, vehicle_id)
            tracks.delete_tracks_of(connection, vehicle_id)

    def _document(self, entry: fleet.Entry) -> FleetVehicleDocument:
        snapshot, choice = self._snapshots.current, entry.model or entry.booked_model
        if isinstance(choice, Vehicle) and snapshot.vehicles.get(choice.id or "") == choice:
            choice = choice.id
        model = self._vehicles.resolve(choice) if choice else None
        last, charge = entry.seen.last, entry.seen.charge
        document = FleetVehicleDocument(
            vehicle_id=entry.vehicle_id,
            vehicle=choice,
            position=None,
            soc_pct=charge.soc_pct if charge else None,
            seen_at=instant(last.at_s) if last else None,
            trip_id=str(entry.trip_id) if entry.trip_id else None,
            battery_kwh=None,
            energy_factor=None,
        )
        if last:
            document["position"] = {
                "lat": last.lat,
                "lon": last.lon,
                "heading_deg": last.heading_deg,
            }
        if model:
            forecaster = self._roads.on(snapshot.planner.network.graph)
            fit = forecaster.fit(model_of(model), entry.vehicle_id)
            document["battery_kwh"] = rounded(fit.capacity * model.battery_kwh, 2)
            document["energy_factor"] = rounded(fit.factor * fit.parts[:HEATING].mean())
        return document


def no_such_vehicle(vehicle_id: str) -> NotFoundError:
    return NotFoundError(f"There is no vehicle {vehicle_id!r} in the fleet.")
