"""The real clients of OSRM, which scripts/install-clients puts in a folder of their own."""

import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from app.api.application import create_app
from tests.console.conftest import browser  # noqa: F401
from tests.support.http import make_key, serving
from tests.support.stores import fresh_settings

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
FOLDER = Path(os.environ.get("VOLTWAY_CLIENTS_DIR") or CACHE / "voltway" / "clients")


def installed(path):
    if not (path and Path(path).exists()):
        give_up = pytest.fail if os.environ.get("VOLTWAY_TEST_NEEDS_CLIENTS") else pytest.skip
        give_up(f"{path or 'Node.js'} is missing; run scripts/install-clients.")
    return Path(path)


@pytest.fixture(scope="session")
def python():
    return installed(FOLDER / "python" / "bin" / "python")


@pytest.fixture(scope="session")
def modules():
    return installed(FOLDER / "node_modules")


@pytest.fixture(scope="session")
def node():
    return installed(shutil.which("node") or shutil.which("node", path=FOLDER / "node" / "bin"))


@pytest.fixture(scope="module")
def page_origin():
    """A second server, whose one empty page stands for somebody's site."""

    async def site(scope, receive, send):
        headers = [(b"content-type", b"text/html")]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await send({"type": "http.response.body", "body": b'<div id="map" style="height:600px">'})

    with serving(site, lifespan="off") as url:
        yield url


@pytest.fixture(scope="module")
def osrm_url(servers, tmp_path_factory, page_origin):
    """Where /osrm is on a loopback server that needs a key, with that key in the path."""
    with fresh_settings(servers, tmp_path_factory.mktemp("data")) as settings:
        settings.osrm_origins = page_origin
        app = create_app(settings)
        with serving(app) as url:
            key = make_key(SimpleNamespace(app=app), "car-1")
            yield f"{url}/osrm/{key}"
