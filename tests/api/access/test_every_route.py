"""Walks the application's own list of routes, so a new one fails until it is given a rule here."""

from typing import NamedTuple
from uuid import uuid4

import pytest
from fastapi.routing import iter_route_contexts

from app.api.application import create_app
from app.service.access.keys import Keys
from app.settings import Settings
from tests.support.http import bearer, make_key
from tests.support.line_world import CAR, ORIGIN, PLAN, QUOTE, TOUR, TRIP, station
from tests.support.ocpi_operator import operating

PUBLIC, ANY_KEY, OWNER, OPERATOR = "public", "any key", "owner", "operator"


class Rule(NamedTuple):
    who: str
    body: dict | None = None
    file: str = ""  # one that a mounted folder holds
    query: str = ""  # what the URL needs after its path


UNDER_WAY = {"position": ORIGIN, "soc_pct": 60, "at": QUOTE["depart_at"]}
HOOK = {"url": "http://127.0.0.1/never-called"}
LIVE = {"pools": [{"pool": "ccs2-50kw", "free": 1}]}
RULES = {
    "GET /healthz": Rule(PUBLIC),
    "GET /metrics": Rule(PUBLIC),
    "GET /readyz": Rule(PUBLIC),
    "GET /docs": Rule(PUBLIC),
    "GET /docs/oauth2-redirect": Rule(PUBLIC),
    "GET /openapi.json": Rule(PUBLIC),
    "GET /static-offline-docs/{path}": Rule(PUBLIC, file="favicon.png"),
    "GET /": Rule(PUBLIC),
    "GET /console/{path}": Rule(PUBLIC, file="main.js"),
    "GET /console/leaflet/{path}": Rule(PUBLIC, file="leaflet.css"),
    "GET /v1/network": Rule(OPERATOR),
    "GET /v1/roads": Rule(OPERATOR),
    "GET /v1/towns": Rule(OPERATOR),
    "GET /v1/overview": Rule(OPERATOR),
    "GET /v1/period-report": Rule(OPERATOR),
    "POST /v1/routes": Rule(ANY_KEY, QUOTE),
    "POST /v1/range": Rule(ANY_KEY, {key: QUOTE[key] for key in ("origin", "vehicle", "soc_pct")}),
    "GET /v1/places": Rule(ANY_KEY, query="?q=mid"),
    "GET /osrm/route/v1/{profile}/{coordinates}": Rule(ANY_KEY, query=";{coordinates}"),
    "GET /osrm/table/v1/{profile}/{coordinates}": Rule(ANY_KEY),
    "GET /osrm/nearest/v1/{profile}/{coordinates}": Rule(ANY_KEY),
    "POST /v1/trips": Rule(ANY_KEY, QUOTE),
    "GET /v1/trips": Rule(ANY_KEY),
    "GET /v1/trips/{trip_id}": Rule(OWNER),
    "POST /v1/trips/cancel": Rule(OPERATOR, {"vehicle_id": "car-9"}),
    "POST /v1/trips/{trip_id}/cancel": Rule(OWNER),
    "POST /v1/trips/{trip_id}/replan": Rule(OWNER, UNDER_WAY),
    "POST /v1/trips/{trip_id}/report": Rule(OWNER, {}),
    "POST /v1/tours": Rule(ANY_KEY, TOUR),
    "GET /v1/tours": Rule(ANY_KEY),
    "GET /v1/tours/{tour_id}": Rule(OWNER),
    "POST /v1/tours/{tour_id}/cancel": Rule(OWNER),
    "POST /v1/tours/{tour_id}/progress": Rule(OWNER, UNDER_WAY),
    "GET /v1/reservations": Rule(ANY_KEY),
    "POST /v1/reservations/{reservation_id}/check-in": Rule(OWNER),
    "POST /v1/observations": Rule(ANY_KEY, {"id": "first", "vehicle": CAR}),
    "POST /v1/telemetry": Rule(ANY_KEY, {"points": []}),
    "GET /v1/fleet": Rule(ANY_KEY),
    "GET /v1/fleet/{vehicle_id}": Rule(OWNER),
    "PUT /v1/fleet/{vehicle_id}": Rule(OPERATOR, {"vehicle": CAR}),
    "DELETE /v1/fleet/{vehicle_id}": Rule(OPERATOR),
    "GET /v1/links/{link_id}/estimate": Rule(ANY_KEY),
    "GET /v1/stations": Rule(ANY_KEY),
    "GET /v1/stations/{station_id}": Rule(ANY_KEY),
    "GET /v1/stations/{station_id}/availability": Rule(ANY_KEY),
    "GET /v1/stations/{station_id}/estimate": Rule(ANY_KEY),
    "PUT /v1/stations/{station_id}": Rule(OPERATOR, station(2)),
    "DELETE /v1/stations/{station_id}": Rule(OPERATOR),
    "GET /v1/vehicles": Rule(ANY_KEY),
    "GET /v1/vehicles/{model_id}": Rule(ANY_KEY),
    "PUT /v1/vehicles/{model_id}": Rule(OPERATOR, CAR),
    "POST /v1/fleet-plans": Rule(OPERATOR, PLAN),
    "POST /v1/training-runs": Rule(OPERATOR),
    "GET /v1/training-runs": Rule(OPERATOR),
    "GET /v1/training-runs/{run_id}": Rule(OPERATOR),
    "GET /v1/events": Rule(ANY_KEY),
    "GET /v1/webhooks": Rule(OPERATOR),
    "POST /v1/webhooks": Rule(OPERATOR, HOOK),
    "DELETE /v1/webhooks/{webhook_id}": Rule(OPERATOR),
    "GET /v1/stations/{station_id}/live": Rule(ANY_KEY),
    "PUT /v1/stations/{station_id}/live": Rule(OPERATOR, LIVE),
    "GET /v1/roaming-partners": Rule(OPERATOR),
    "POST /v1/roaming-partners": Rule(OPERATOR, {"token": "an-invitation-that-nobody-uses"}),
    "GET /v1/roaming-partners/{partner_id}": Rule(OPERATOR),
    "POST /v1/roaming-partners/{partner_id}/pull": Rule(OPERATOR),
    "POST /v1/roaming-partners/{partner_id}/renew": Rule(OPERATOR),
    "DELETE /v1/roaming-partners/{partner_id}": Rule(OPERATOR),
    "GET /v1/prices": Rule(OPERATOR),
    "DELETE /v1/prices": Rule(OPERATOR),
}
ROUTES = sorted(
    f"{method} {route.path_format}"
    for route in iter_route_contexts(create_app(Settings()).routes)
    for method in (route.methods or {"GET"}) - {"HEAD"}
    if not route.path_format.startswith("/ocpi/")
)


class Targets(dict):
    """Makes what a path names when it is first asked for. Whatever has an owner is car-1's."""

    def __init__(self, server, operator, network):
        super().__init__(model_id="car-60kwh", profile="car")
        self._network = network
        self["coordinates"] = "{lon},{lat}".format_map(ORIGIN)
        self._server, self._operator = server, operator

    def __missing__(self, name):
        self[name] = getattr(self, f"_{name}")()
        return self[name]

    def _send(self, method, path, body=None):
        answer = self._server.request(method, path, json=body, headers=self._operator)
        assert answer.is_success, answer.text
        return answer.json()

    def _trip_id(self):
        return self._send("POST", "/v1/trips", TRIP)["id"]

    def _vehicle_id(self):
        return self._send("POST", "/v1/trips", TRIP)["vehicle_id"]

    def _tour_id(self):
        return self._send("POST", "/v1/tours", TOUR | {"vehicle_id": "car-1"})["id"]

    def _reservation_id(self):
        return self._send("POST", "/v1/trips", TRIP)["route"]["stops"][0]["reservation"]["id"]

    def _station_id(self):
        return self._send("PUT", "/v1/stations/spare", station())["id"]

    def _link_id(self):
        route = self._send("POST", "/v1/routes", QUOTE | {"include": ["links"]})
        return route["legs"][0]["links"][0]["link_id"]

    def _webhook_id(self):
        return self._send("POST", "/v1/webhooks", HOOK)["id"]

    def _partner_id(self):
        return self._send("POST", "/v1/roaming-partners", self._network.start_afresh())["id"]

    def _run_id(self):
        runs = self._send("GET", "/v1/training-runs")["items"]
        return (runs[0] if runs else self._send("POST", "/v1/training-runs"))["id"]


@pytest.fixture(scope="module")
def keys(server):
    revoked = make_key(server)
    Keys(server.app.state.voltway.engine).revoke(revoked)
    made = {
        "revoked": revoked,
        "own": make_key(server, "car-1"),
        "other": make_key(server, "car-2"),
    }
    return {name: bearer(key) for name, key in made.items()}


@pytest.fixture(scope="module")
def network(server):
    with operating(server) as charging_network:
        yield charging_network


@pytest.mark.parametrize("method", ["GET", "POST", "PUT", "PATCH", "DELETE"])
def test_no_api_key_opens_the_partners_routes(server, operator, method):
    for headers in ({}, operator):
        assert server.request(method, "/ocpi/2.2.1/credentials", headers=headers).status_code == 401


def test_the_rules_are_those_of_the_routes_that_exist():
    assert sorted(RULES) == ROUTES
    assert all((rule.who == PUBLIC) != ("/v1/" in route) for route, rule in RULES.items())


@pytest.mark.parametrize("route", ROUTES)
def test_a_route_answers_only_those_whom_it_is_for(server, operator, network, keys, route):
    rule, (method, path) = RULES[route], route.split()
    targets = Targets(server, operator, network)

    def call(headers, targets=targets, body=rule.body):
        url = (path.replace("{path}", rule.file) + rule.query).format_map(targets)
        return server.request(method, url, json=body, headers=headers)

    for stranger in ({}, bearer("vw_never-made"), keys["revoked"]):
        assert call(stranger).status_code == (200 if rule.who == PUBLIC else 401)
    if rule.who == OPERATOR:
        assert call(keys["own"]).status_code == call(keys["other"]).status_code == 403
    elif rule.who == OWNER:
        ((name, real_id),) = [item for item in targets.items() if item[0] in path]
        everything = ("/v1/trips", "/v1/tours", "/v1/reservations")
        before = [server.get(listing, headers=operator).json() for listing in everything]
        unused_id = str(uuid4())
        hidden, absent = call(keys["other"]), call(keys["other"], {name: unused_id})
        assert hidden.status_code == absent.status_code == 404
        assert hidden.text == absent.text.replace(unused_id, real_id)
        assert before == [server.get(listing, headers=operator).json() for listing in everything]
        assert call(keys["own"]).is_success
    else:
        assert call(keys["own"]).is_success and call(keys["other"]).is_success
    is_signed = route in ("POST /v1/trips", "POST /v1/telemetry")
    body = rule.body | {"vehicle_id": "car-1"} if is_signed else rule.body
    assert call(operator, Targets(server, operator, network), body).is_success


def test_openapi_asks_for_the_bearer_key_on_exactly_the_routes_that_need_it(server):
    document = server.get("/openapi.json").json()
    assert document["components"]["securitySchemes"]["ApiKey"]["scheme"] == "bearer"
    for path, operations in document["paths"].items():
        for operation in operations.values():
            assert operation.get("security") == ([{"ApiKey": []}] if "/v1/" in path else None)
