import time
from functools import partial

import pytest

from app.api import application
from app.service.roaming import roaming
from app.service.voltway import open_voltway
from app.storage.networks import NetworkStore
from tests.api.roaming.steps import connect
from tests.support.job_worker import working
from tests.support.line_world import build_network
from tests.support.ocpi_operator import operating


class Clock:
    """Real time, which a test can put forward."""

    ahead_s = 0

    def __call__(self):
        return time.time() + self.ahead_s


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def settings(settings, clock, monkeypatch, tmp_path):
    """On the straight road. Operators are asked two hours ahead, so at once for a trip of now."""
    monkeypatch.setattr(application, "open_voltway", partial(open_voltway, clock=clock))
    monkeypatch.setattr(roaming, "_REVIEW_EVERY_S", 0)
    NetworkStore(settings.data_dir).save(build_network(tmp_path / "roads"))
    own = {"outbound_hosts": "127.0.0.1", "public_url": "http://127.0.0.1", "reserve_ahead_s": 7200}
    return settings.model_copy(update=own | {"roaming_pull_s": 86_400})


@pytest.fixture
def voltway(client):
    return client.app.state.voltway


@pytest.fixture
def stranger(client, voltway):
    """An operator that has yet to register, with a job worker running."""
    with operating(client) as operator, working(voltway.engine, voltway.roaming.job_kinds()):
        yield operator


@pytest.fixture
def operator(client, stranger):
    connect(client, stranger)
    return stranger
