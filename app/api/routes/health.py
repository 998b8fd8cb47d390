"""Endpoints for the health checks of a load balancer or a supervisor."""

from typing import Literal

from fastapi import APIRouter, Request
from pydantic import BaseModel

from app.api.dependencies import Service
from app.api.problems import PROBLEM_RESPONSES
from app.api.server.lifetime import is_stopping
from app.errors import UnavailableError

router = APIRouter(tags=["Health"])


class Health(BaseModel):
    """Confirms that the process is alive."""

    status: str = "ok"


class Readiness(BaseModel):
    """The state of a replica that is ready for requests.

    `degraded` names the background tasks that are failing or stuck, and `stations` counts the
    stations on the road network.
    """

    status: Literal["ok", "degraded"]
    degraded: list[str]
    network: str
    demo: bool
    stations: int


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def check_alive() -> Health:
    """Check that the process is answering."""
    return Health()


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses=PROBLEM_RESPONSES)
async def check_ready(request: Request, voltway: Service, strict: bool = False) -> Readiness:
    """Check that this replica should be sent requests.

    An outage of PostgreSQL or Redis hits every replica alike, and quotes still work. So it is only
    listed in `degraded`, unless `strict` is set, which makes it a 503.
    """
    if is_stopping(request.app):
        raise UnavailableError("This replica is shutting down.")
    if voltway.background.is_stuck("ledger"):
        raise UnavailableError("This replica has stopped following the ledger.")
    degraded = voltway.background.troubled()
    if voltway.posteriors.lags and "learning" not in degraded:
        degraded.append("learning")
    if strict and degraded:
        raise UnavailableError(f"Degraded: {', '.join(degraded)}.")
    planner = voltway.snapshots.current.planner
    return Readiness(
        status="degraded" if degraded else "ok",
        degraded=degraded,
        network=planner.network.name,
        demo=planner.network.demo,
        stations=planner.sites.count,
    )
