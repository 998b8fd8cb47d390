import json
from xml.etree import ElementTree

GPX = "{http://www.topografix.com/GPX/1/1}"
CAR = ("--vehicle", "car-60kwh", "--soc", 70, "--seed", 1)


def test_a_plan_between_names_prints_steps_and_writes_files(voltway, tmp_path):
    gpx, geojson = tmp_path / "route.gpx", tmp_path / "route.geojson"
    files = ("--gpx", gpx, "--geojson", geojson)
    done = voltway.run("plan", "PHOENIX", "flagst", *CAR, "--steps", *files)
    assert "is the town Flagstaff" in done.stderr and "Head north on I-17" in done.stdout
    *legs, stop = json.loads(geojson.read_text())["features"]
    assert legs[0]["geometry"]["coordinates"][0] == [-112.074, 33.448]
    root = ElementTree.parse(gpx).getroot()
    assert root.findtext(f"{GPX}wpt/{GPX}name") == stop["properties"]["name"]
    assert root.findtext(f"{GPX}rte/{GPX}rtept/{GPX}name") == "Head north on I-17"
    assert len(root.findall(f"{GPX}trk/{GPX}trkseg")) == len(legs) == 2
    assert "named 'Atlantis'" in voltway.error("plan", "Atlantis", "33.448,-112.074", *CAR)
