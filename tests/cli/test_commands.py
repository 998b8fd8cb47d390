import json
import socket
import subprocess
import sys

import pytest

from app.storage.networks import NetworkStore
from tests.support.line_world import CAR, write_roads
from tests.support.station_files import osm, osm_node


def test_help_loads_none_of_the_heavy_libraries():
    code = "import sys, app.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "typer" in loaded
    assert not {"numpy", "numba", "sqlalchemy", "fastapi", "pydantic"} & set(loaded)


def test_import_then_plan_south_of_the_equator(voltway, settings, tmp_path):
    roads = voltway.json("import", "roads", write_roads(tmp_path / "roads", lat=-1))
    assert (roads["network"], roads["links"]) == ("roads", 4)
    (tmp_path / "stations.csv").write_text(
        "id,name,lat,lon,kw,count,connectors\n"
        "mid,[/b]\x1b[2J,-1,10.9,50,1,ccs2\nfar,,5,5,50,1,ccs2\nbad,,,5,50,1,ccs2\n"
    )
    stations = voltway.json("import", "stations", tmp_path / "stations.csv")
    assert [station["id"] for station in stations["stations"]] == ["mid"]
    assert stations["skipped"][0]["row"] == 4 and "far" in stations["skipped"][1]["reason"]
    (tmp_path / "cars.json").write_text(json.dumps([CAR | {"id": "ours"}]))
    assert "Imported 1" in voltway.run("import", "vehicles", tmp_path / "cars.json").stdout

    version = NetworkStore(settings.data_dir).version()
    (tmp_path / "broken.osm.pbf").write_bytes(b"not a map")
    assert "broken.osm.pbf" in voltway.error("import", "roads", tmp_path / "broken.osm.pbf")
    assert NetworkStore(settings.data_dir).version() == version

    table = voltway.run("plan", "-1,10", "-1,11.8", "--vehicle", "ours", "--soc", 60).stdout
    assert "[/b]" in table and "\x1b[2J" not in table and "200 km" in table


def test_a_dry_run_needs_no_data_folder(voltway, tmp_path):
    path = tmp_path / "stations.csv"
    path.write_text("id,name,lat,lon,kw,count,connectors\na,,1,1,50,1,ccs2\n")
    found = voltway.json("import", "stations", path, "--dry-run", "--data", tmp_path / "unused")
    assert len(found["stations"]) == 1 and not (tmp_path / "unused").exists()


def test_a_port_in_use_is_named(voltway):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "in use" in voltway.error("serve", "--port", taken.getsockname()[1])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["serve", "--data", f"{__file__}/data"], "data folder"),
        (["serve", "--host", "0.0.0.0"], "API key"),
        (["plan", "33.4", "1,1", "--vehicle", "x", "--soc", 50], "LAT,LON"),
        (["import", "stations", "missing.csv"], "missing.csv"),
    ],
)
def test_a_mistake_is_explained(voltway, arguments, cause):
    assert cause in voltway.error(*arguments)


def test_a_maps_chargers_are_imported_with_its_roads(voltway, tmp_path):
    nodes = [osm_node(1, 45, 2), osm_node(2, 45, 2.01), osm_node(3, 45, 2.005, {"socket:type2": 2})]
    road = '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>'
    (tmp_path / "town.osm").write_text(osm(*nodes, road))
    assert "Added 1," in " ".join(
        voltway.json("import", "roads", tmp_path / "town.osm")["warnings"]
    )
    assert voltway.json("import", "stations", tmp_path / "town.osm")["unchanged"] == ["osm-n3"]
