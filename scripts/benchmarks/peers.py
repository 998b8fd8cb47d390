"""Runs the routers that we compare ourselves with, in a Python environment of their own.

Their wheels need Python 3.12. The environment is made in the user's cache folder on first use,
unless VOLTWAY_PEERS_PYTHON names an interpreter that has them.
"""

import hashlib
import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from platformdirs import user_cache_path

from app.roads.geo import Point

_PACKAGES = ["osrm-bindings==26.10.0", "pyvalhalla==3.9.1"]
_CACHE = user_cache_path("voltway") / "peers"


class OsrmMap(NamedTuple):
    """A map prepared for OSRM, with the time that each step of preparing it took."""

    base: Path
    extract_s: float  # wall-clock time, using every core
    contract_s: float


class PeerRoute(NamedTuple):
    """A route that another router found, with the time that it took to answer."""

    distance_m: float
    duration_s: float
    taken_s: float  # to find the route and encode its shape
    geometry: str  # an encoded polyline
    steps: list[dict]  # each with its name and its manoeuvre, if they were asked for


@cache
def peers_python() -> str:
    """Return the interpreter that has OSRM and Valhalla, installing them if need be."""
    if named := os.environ.get("VOLTWAY_PEERS_PYTHON"):
        return named
    folder, uv = _CACHE / "environment", [sys.executable, "-m", "uv"]
    python = folder / "bin" / "python"
    if not python.exists():
        _run(*uv, "venv", "--clear", "--no-project", "--python", "3.12", folder)
    _run(*uv, "pip", "install", "--python", python, *_PACKAGES)
    return str(python)


def prepare_osrm(roads: Path, *, again: bool = False) -> OsrmMap:
    """Extract and contract a map with the car profile. The result and its times are kept."""
    located = _run(peers_python(), "-c", "import osrm; print(osrm.__path__[0])")
    package = Path(located.strip())
    folder = _folder_for("osrm", roads, located + _PACKAGES[0])
    base, times = folder / "map.osrm", folder / "seconds.json"
    if again or not times.exists():
        folder.mkdir(parents=True, exist_ok=True)
        times.unlink(missing_ok=True)
        # OSRM writes beside its input.
        link = folder / ("map.osm" + roads.suffix.replace(".osm", ""))
        link.unlink(missing_ok=True)
        link.symlink_to(roads.resolve())
        car = package / "share" / "profiles" / "car.lua"
        extract_s = _seconds(package / "bin" / "osrm-extract", "--profile", car, link)
        contract_s = _seconds(package / "bin" / "osrm-contract", base)
        times.write_text(json.dumps([extract_s, contract_s]))
    return OsrmMap(base, *json.loads(times.read_text()))


def osrm_routes(
    prepared: OsrmMap, pairs: Sequence[tuple[Point, Point]], *, steps: bool = False
) -> list[PeerRoute | None]:
    """Route each pair with OSRM, giving None where it finds no route."""
    answers = _ask_osrm(prepared, "steps" if steps else "route", pairs)
    return [PeerRoute(*answer) if answer else None for answer in answers]


def osrm_table_times(prepared: OsrmMap, tables: Sequence[Sequence[Point]]) -> list[float]:
    """Return the seconds that OSRM takes for the table among each list of points."""
    return _ask_osrm(prepared, "table", tables)


def _ask_osrm(prepared: OsrmMap, service: str, asked: Sequence[Sequence[Point]]) -> list:
    script = Path(__file__).with_name("peer_osrm.py")
    return json.loads(_run(peers_python(), script, prepared.base, service, given=json.dumps(asked)))


def valhalla_times(roads: Path, pairs: Sequence[tuple[Point, Point]]) -> list[float]:
    """Return the seconds that Valhalla takes to route each pair, or NaN. Its tiles are cached."""
    script = Path(__file__).with_name("peer_valhalla.py")
    folder = _folder_for("valhalla", roads, _PACKAGES[1])
    printed = _run(peers_python(), script, roads, folder, given=json.dumps(pairs))
    return json.loads(printed.splitlines()[-1])


def _folder_for(peer: str, roads: Path, version: str) -> Path:
    with roads.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256")
    digest.update(version.encode())
    return _CACHE / peer / digest.hexdigest()[:16]


def _seconds(*command: str | Path) -> float:
    began = time.perf_counter()
    _run(*command)
    return time.perf_counter() - began


def _run(*command: str | Path, given: str = "") -> str:
    try:
        return subprocess.run(
            command, input=given, capture_output=True, text=True, check=True
        ).stdout
    except subprocess.CalledProcessError as error:
        cause = (error.stderr or error.stdout)[-2_000:]
    except OSError as error:
        cause = str(error)
    raise SystemExit(
        f"{' '.join(map(str, command))} failed:\n{cause}\n"
        f"VOLTWAY_PEERS_PYTHON may name a Python 3.12 that has {', '.join(_PACKAGES)}."
    )
