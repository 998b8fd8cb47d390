"""Assembles the FastAPI application from its routes, middleware and error handlers."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app.api.map_examples import fit_examples_to_map
from app.api.middleware.authentication import Authentication
from app.api.middleware.compression import Packing, Unpacking
from app.api.middleware.give_way import GiveWay
from app.api.middleware.overload import InFlightLimit, Turns
from app.api.middleware.path_prefix import PathPrefix
from app.api.middleware.request_log import RequestLog
from app.api.middleware.size_limits import SizeLimits
from app.api.ocpi.endpoints import serve_ocpi
from app.api.osrm.routes import serve_osrm
from app.api.permissions import PERMITTED
from app.api.problems import PROBLEM_RESPONSES, answer_with_problems
from app.api.routes import (
    estimates,
    events,
    fleet,
    fleet_plans,
    health,
    maps,
    metrics,
    navigation,
    oversight,
    reports,
    reservations,
    roaming,
    stations,
    tours,
    training,
    trips,
    vehicles,
)
from app.api.routes.console import serve_console
from app.service.voltway import open_voltway
from app.settings import Settings

# A station's id may contain a slash, so routes below /stations/{id} must come before `stations`.
_V1_ROUTERS = (
    trips.router,
    tours.router,
    fleet_plans.router,
    reservations.router,
    reports.router,
    fleet.router,
    oversight.router,
    events.router,
    roaming.router,
    estimates.router,
    maps.router,
    navigation.router,
    training.router,
    vehicles.router,
    stations.router,
)


def create_app(settings: Settings) -> FastAPI:
    """Build the application. It connects to its stores only when its lifespan starts."""

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        with open_voltway(settings) as voltway:
            voltway.prepare()
            with voltway.keeping_fresh():
                app.state.voltway = voltway
                yield

    app = FastAPIOffline(
        title="Voltway",
        version=version("voltway"),
        summary="Routes for electric fleets, with every charging stop booked.",
        description="The examples lie on the map that is loaded. "
        "Units are in the names, and charge is a percentage from 0 to 100.",
        lifespan=lifespan,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
    )
    for router in _V1_ROUTERS:
        app.include_router(
            router, prefix="/v1", dependencies=[PERMITTED], responses=PROBLEM_RESPONSES
        )
    app.include_router(health.router)
    app.include_router(metrics.router)
    serve_ocpi(app)
    serve_console(app, settings.tile_url)
    fit_examples_to_map(app)
    app.add_middleware(Turns, patience_s=settings.max_queue_s)
    app.add_middleware(GiveWay)
    app.add_middleware(SizeLimits)
    app.add_middleware(Unpacking)
    app.add_middleware(Authentication)
    app.add_middleware(InFlightLimit, max_in_flight=settings.max_in_flight)
    serve_osrm(app, settings)  # after those, since it rewords their refusals
    answer_with_problems(app)
    app.add_middleware(RequestLog, routes=app.routes)  # outside the others, to see every response
    app.add_middleware(Packing)
    app.add_middleware(PathPrefix, prefix=settings.path_prefix)
    return app
