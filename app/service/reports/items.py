"""Defines the body of a report, and checks the form of each item in it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

from pydantic import Field, SkipValidation, TypeAdapter, ValidationError

from app.errors import InvalidInputError
from app.fields import Identifier, Latitude, Longitude, Percent, Record
from app.learning.report import Rejection, ReportedLink, ReportedStop
from app.service.field_errors import describe, field_errors
from app.service.trips.requests import Instant, Payload, Temperature, VehicleChoice, WindRequest

MAX_STOPS = 1_000
MAX_LINKS = 100_000
MAX_TRACE_POINTS = 100_000

Item = TypeVar("Item")


class StopItem(ReportedStop):
    """A charge or a battery swap that a vehicle made at a station."""

    arrived_at: Instant | None = None


class TracePoint(Record):
    """One point of a GPS trace, with the battery's charge if it is known."""

    at: Instant
    lat: Latitude
    lon: Longitude
    soc_pct: Percent | None = None


class Report(Record):
    """What a vehicle measured while driving and charging.

    Every part is optional. An implausible item is rejected, and the rest is kept.
    """

    # Items stay as they were sent until they are validated one by one.
    stops: list[SkipValidation[StopItem]] = Field(default=[], max_length=MAX_STOPS)
    links: list[SkipValidation[ReportedLink]] = Field(default=[], max_length=MAX_LINKS)
    trace: list[SkipValidation[TracePoint]] = Field(default=[], max_length=MAX_TRACE_POINTS)
    arrival_soc_pct: SkipValidation[Percent | None] = None


class TriplessReport(Report):
    """A report of driving that was not booked as a trip, and so must describe its own vehicle."""

    id: Identifier = Field(description="Yours to choose, and unique for each `vehicle_id`.")
    vehicle: VehicleChoice = Field(description="A model's id, or the model itself.")
    vehicle_id: Identifier | None = Field(
        None, description="The vehicle that drove. Reports without it count as those of one."
    )
    depart_at: Instant | None = Field(
        None, description="When the first of `links` was entered. Else it has just ended."
    )
    payload_kg: Payload = 0
    temperature_c: Temperature = 20
    wind: WindRequest | None = None


class Items(NamedTuple):
    """The well-formed items of a report, each keyed by its JSON Pointer in the report."""

    stops: dict[str, StopItem]
    links: dict[str, ReportedLink]
    trace: dict[str, TracePoint]
    arrival: dict[str, float]


_STOP = TypeAdapter(StopItem)
_LINK = TypeAdapter(ReportedLink)
_TRACE_POINT = TypeAdapter(TracePoint)
_SOC: TypeAdapter[float] = TypeAdapter(Percent)


def well_formed(report: Report, rejected: list[Rejection]) -> Items:
    """Return the items that have a valid form, and add the others to `rejected`.

    An unknown field is the client's mistake, not a bad reading, so it fails the whole report.
    """
    soc_pct = report.arrival_soc_pct
    return Items(
        checked_list(_STOP, "/stops", report.stops, rejected),
        checked_list(_LINK, "/links", report.links, rejected),
        checked_list(_TRACE_POINT, "/trace", report.trace, rejected),
        _checked(_SOC, [] if soc_pct is None else [("/arrival_soc_pct", soc_pct)], rejected),
    )


def checked_list(
    shape: TypeAdapter[Item], pointer: str, sent: Sequence[object], rejected: list[Rejection]
) -> dict[str, Item]:
    """Return the valid items of the list at `pointer`, each by its own pointer."""
    return _checked(shape, ((f"{pointer}/{n}", item) for n, item in enumerate(sent)), rejected)


def _checked(
    shape: TypeAdapter[Item], sent: Iterable[tuple[str, object]], rejected: list[Rejection]
) -> dict[str, Item]:
    items = {}
    for pointer, item in sent:
        try:
            items[pointer] = shape.validate_python(item)
        except ValidationError as error:
            rejected.append(_rejection(pointer, error))
    return items


def _rejection(pointer: str, error: ValidationError) -> Rejection:
    unknown = [finding for finding in error.errors() if finding["type"] == "extra_forbidden"]
    fault = field_errors(unknown or error.errors())[0]
    fault = fault._replace(pointer=pointer + fault.pointer)
    if unknown:
        raise InvalidInputError(describe([fault]), pointer=fault.pointer)
    return Rejection(pointer=fault.pointer, reason=fault.detail)
