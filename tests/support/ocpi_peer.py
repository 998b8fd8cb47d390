"""Serves extrawest-ocpi as an operator, on a listening socket that it inherits.

It runs in the environment that scripts/install-ocpi-peer makes, and imports nothing of Voltway's.
"""

import os
import socket
import sys

listener = socket.socket(fileno=int(sys.argv[1]))
HOST = f"127.0.0.1:{listener.getsockname()[1]}"
# Its settings are read on import, and its default host is a public one.
os.environ.update(OCPI_HOST=HOST, PROTOCOL="http", COUNTRY_CODE="NL", PARTY_ID="ABC")

import uvicorn  # noqa: E402
from py_ocpi import get_application  # noqa: E402
from py_ocpi.core.authentication.authenticator import Authenticator  # noqa: E402
from py_ocpi.core.enums import Action, ModuleID, RoleEnum  # noqa: E402
from py_ocpi.modules.versions.enums import VersionNumber  # noqa: E402

state = {"objects": {}, "commands": [], "client": None}


class Tokens(Authenticator):
    @classmethod
    async def get_valid_token_a(cls):
        return [] if state["client"] else ["peer-token-a"]

    @classmethod
    async def get_valid_token_c(cls):
        return ["peer-token-c"] if state["client"] else []


class Storage:
    @classmethod
    async def list(cls, module, role, filters, **_):
        listed, first = [*state["objects"].get(module, {}).values()], filters["offset"]
        return listed[first : first + 2], len(listed), first + 2 >= len(listed)

    @classmethod
    async def get(cls, module, role, object_id, **_):
        if module == ModuleID.commands:
            return {"result": "ACCEPTED"}
        if module == ModuleID.credentials_and_registration:
            return state["client"]
        return state["objects"][module].get(object_id.lower())

    @classmethod
    async def create(cls, module, role, data, **_):
        state["client"] = data["credentials"]
        own = {"role": "CPO", "country_code": "NL", "party_id": "ABC"}
        roles = [own | {"business_details": {"name": "Peer"}}]
        return {"token": "peer-token-c", "url": f"http://{HOST}/ocpi/versions", "roles": roles}

    update = create

    @classmethod
    async def delete(cls, *_, **__):
        state["client"] = None

    @classmethod
    async def do(cls, module, role, action, data=None, command=None, **_):
        if action == Action.get_client_token:
            return state["client"]["token"]
        state["commands"].append({"command": command, **data})
        return {"result": "ACCEPTED", "timeout": 30}


names = ("credentials", "locations", "tariffs", "sessions", "cdrs", "commands")
app = get_application(
    [VersionNumber.v_2_2_1],
    [RoleEnum.cpo],
    Storage,
    [*map(ModuleID, names)],
    Tokens,
    http_push=True,
)


@app.get("/state")
def read_state():
    return state


@app.put("/state/{module}")
def put_object(module: ModuleID, sent: dict):
    state["objects"].setdefault(module, {})[sent["id"].lower()] = sent


uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])
