"""What a reverse proxy or a load balancer needs: a prefix, HEAD, Allow and gzip."""

import gzip
import json
import re
import tracemalloc
from urllib.parse import urljoin

import pytest
from fastapi.testclient import TestClient
from pydantic import ValidationError

from app.api.application import create_app
from app.api.middleware.size_limits import MAX_BODY_BYTES
from app.settings import Settings
from app.storage.networks import NetworkStore
from tests.support.http import JSON, bearer, make_key, problem
from tests.support.line_world import QUOTE, TRIP, build_network, station
from tests.support.stores import fresh_settings

PREFIX = "/fleet/routing"
PACKED = JSON | {"Content-Encoding": "gzip"}
BODY = json.dumps(QUOTE).encode()
either_proxy = pytest.mark.parametrize("kept", [PREFIX, ""], ids=["passed on", "taken off"])


@pytest.fixture(scope="module")
def server(servers, tmp_path_factory):
    folder = tmp_path_factory.mktemp("proxied")
    with fresh_settings(servers, folder / "data") as settings:
        NetworkStore(settings.data_dir).save(build_network(folder / "roads"))
        with TestClient(create_app(settings.model_copy(update={"path_prefix": PREFIX}))) as client:
            client.headers.update(bearer(make_key(client)))
            client.put("/v1/stations/mid", json=station(count=9)).raise_for_status()
            yield client


@either_proxy
def test_locations_carry_the_prefix(server, kept):
    booked = server.post(f"{kept}/v1/trips", json=TRIP | {"vehicle_id": f"car-{len(kept)}"})
    moved = server.get(f"{kept}/v1/trips/?limit=1", follow_redirects=False)

    assert booked.headers["location"] == f"{PREFIX}/v1/trips/{booked.json()['id']}"
    assert server.get(booked.headers["location"]).status_code == 200
    assert moved.headers["location"] == f"{PREFIX}/v1/trips?limit=1"


@either_proxy
@pytest.mark.parametrize("page", ["/", "/docs"])
def test_pages_link_only_below_the_prefix(server, kept, page):
    text = server.get(kept + page).text
    found = re.findall(r"""(?:href=|src=|url: )["']([^"'#]+)""", text)
    links = [urljoin(PREFIX + page, link) for link in found]

    assert len(links) > 3 and all(link.startswith(f"{PREFIX}/") for link in links)
    assert {server.get(kept + link.removeprefix(PREFIX)).status_code for link in links} == {200}


def test_schema_and_the_bare_prefix_lead_to_the_public_address(server):
    assert server.get("/openapi.json").json()["servers"] == [{"url": PREFIX}]
    assert server.get(PREFIX).url.path == f"{PREFIX}/"


@pytest.mark.parametrize(("start", "status"), [("", 401), (PREFIX, 401), (2 * PREFIX, 404)])
def test_prefix_opens_no_way_past_the_key(server, start, status):
    assert server.get(f"{start}/v1/trips", headers=bearer("none")).status_code == status


@pytest.mark.parametrize("prefix", ["routing", "/v1", "/console/x", "/a b", "//host", "/a/../b"])
def test_prefix_must_be_a_plain_path_of_its_own(prefix):
    with pytest.raises(ValidationError, match="such as /routing"):
        Settings(path_prefix=prefix)


@pytest.mark.parametrize("path", ["/healthz", "/readyz"])
def test_health_checks_take_head(server, path):
    answer = server.head(path)
    assert (answer.status_code, answer.content) == (200, b"")


@pytest.mark.parametrize(
    ("path", "allowed"),
    [
        ("/v1/trips", "GET, POST"),
        (f"{PREFIX}/v1/stations/mid", "DELETE, GET, PUT"),
        ("/v1/routes", "POST"),
        ("/healthz", "GET, HEAD"),
        ("/console/main.js", "GET, HEAD"),
    ],
)
def test_allow_lists_every_method_of_the_path(server, path, allowed):
    answer = server.request("TRACE", path)
    problem(answer, 405, "method_not_allowed")
    assert answer.headers["allow"] == allowed


def test_large_answers_are_packed_for_those_who_ask(server):
    packed, plain = (
        server.get("/openapi.json", headers={"Accept-Encoding": accepted})
        for accepted in ("gzip", "identity")
    )
    assert packed.headers["content-encoding"] == "gzip" and "content-encoding" not in plain.headers
    assert packed.content == plain.content and packed.headers["vary"] == "Accept-Encoding"


def test_size_limit_counts_the_unpacked_body(server):
    def send(size):
        return server.post("/v1/routes", content=gzip.compress(BODY.ljust(size)), headers=PACKED)

    assert send(MAX_BODY_BYTES).status_code == 200
    problem(send(MAX_BODY_BYTES + 1), 413, "too_large")


def test_unpacking_stops_at_the_limit(server):
    packed = gzip.compress(b" " * 10 * MAX_BODY_BYTES, compresslevel=1)
    tracemalloc.start()
    try:
        problem(server.post("/v1/routes", content=packed, headers=PACKED), 413, "too_large")
        assert tracemalloc.get_traced_memory()[1] < 3 * MAX_BODY_BYTES
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("body", "encoding", "cause"),
    [
        (BODY, "gzip", "not valid gzip"),
        (gzip.compress(BODY)[:-4], "gzip", "cut short"),
        (gzip.compress(BODY) + b"more", "gzip", "after the end"),
        (BODY, "br", "not with br"),
    ],
)
def test_badly_packed_body_is_refused_with_the_cause(server, body, encoding, cause):
    answer = server.post("/v1/routes", content=body, headers=JSON | {"Content-Encoding": encoding})
    problem(answer, 422, "invalid_request")
    assert cause in answer.json()["detail"]
