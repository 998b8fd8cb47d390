"""Endpoints with which an operator oversees the fleet: now, on the map, and over a period."""

from datetime import UTC, datetime, timedelta
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import Field

from app.api.dependencies import BoxQuery, PageQuery, Service
from app.api.responses import DocumentResponse
from app.fields import Record
from app.service.catalogue.towns import TownDocument
from app.service.oversight.overview import OverviewDocument
from app.service.oversight.period_report import Grouping, PeriodReportDocument, columns_of
from app.service.oversight.spreadsheet import to_csv
from app.service.pages import Page
from app.service.trips.requests import Instant

router = APIRouter()


class PeriodQuery(Record):
    """The period of a report, how it is grouped, and its format."""

    since: Instant | None = Field(
        None, alias="from", description="The earliest departure; else a week before `to`."
    )
    until: Instant | None = Field(
        None, alias="to", description="Departures are before this; else now."
    )
    by: Grouping = "vehicle"
    format: Literal["json", "csv"] = "json"


class TownQuery(BoxQuery):
    """The area to name, and the maximum number of towns to return."""

    limit: int = Field(100, ge=1, le=1_000)


@router.get("/overview", tags=["Fleet"])
def read_overview(query: Annotated[PageQuery, Query()], voltway: Service) -> OverviewDocument:
    """List the fleet's vehicles, each with its trip and its troubles, and the latest events."""
    return voltway.overview.page(limit=query.limit, cursor=query.cursor)


@router.get(
    "/period-report",
    tags=["Fleet"],
    response_model=PeriodReportDocument,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
def read_period_report(query: Annotated[PeriodQuery, Query()], voltway: Service) -> Response:
    """Total a period's distance, energy, cost and waiting, and compare predicted with actual."""
    until = query.until or datetime.now(UTC)
    report = voltway.period_reports.report(query.since or until - timedelta(7), until, query.by)
    if query.format == "json":
        return DocumentResponse(report)
    rows = [{**row, "currency": report["currency"]} for row in report["rows"]]
    return Response(
        to_csv([*columns_of(query.by), "currency"], rows),
        media_type="text/csv",
        headers={"Content-Disposition": f'attachment; filename="voltway-by-{query.by}.csv"'},
    )


@router.get("/towns", tags=["Map"])
def list_towns(query: Annotated[TownQuery, Query()], voltway: Service) -> Page[TownDocument]:
    """List the largest towns in a bounding box, for naming them on a map."""
    return voltway.towns.within(query.box(), query.limit)
