"""Each client, unchanged, against our server on loopback. None is left with its default URL."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest
from playwright.sync_api import expect

PHOENIX, FLAGSTAFF = [-112.074, 33.448], [-111.651, 35.198]
CAMP_VERDE, BLACK_CANYON = [-111.854, 34.564], [-112.151, 34.071]
TO_FLAGSTAFF_M = 227_900
SHOW_ROUTE = """([serviceUrl, ends]) => new Promise((resolve, reject) => {
  const router = L.Routing.osrmv1({
    serviceUrl, profile: "car-60kwh", requestParameters: { soc_pct: 70 },
  });
  const waypoints = ends.map(([lon, lat]) => L.latLng(lat, lon));
  L.Routing.control({ router, waypoints })
    .on("routesfound", ({ routes }) => resolve(routes.map((route) => route.summary.totalDistance)))
    .on("routingerror", ({ error }) => reject(new Error(error.message)))
    .addTo(L.map("map"));
})"""


def run(program, script, *arguments):
    command = [program, Path(__file__).with_name(script), *arguments]
    environment = {"PATH": os.environ["PATH"]}  # so that no proxy is used
    done = subprocess.run(
        command, env=environment, capture_output=True, text=True, timeout=120, check=False
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_routingpy_gets_directions_and_a_matrix(python, osrm_url):
    found = run(python, "use_routingpy.py", osrm_url, json.dumps([PHOENIX, FLAGSTAFF, CAMP_VERDE]))
    assert [found["line"][0], found["line"][-1]] == [PHOENIX, FLAGSTAFF]
    assert found["distance"] == found["distances"][0][1] == TO_FLAGSTAFF_M
    assert found["duration"] == pytest.approx(found["durations"][0][1], abs=1)


def test_pyvroom_visits_the_towns_in_the_order_of_the_road(python, osrm_url):
    places = [PHOENIX, FLAGSTAFF, BLACK_CANYON, CAMP_VERDE]
    solved = run(python, "use_pyvroom.py", osrm_url, json.dumps(places))
    assert solved == {"order": [2, 3, 1], "distance": pytest.approx(TO_FLAGSTAFF_M, abs=500)}


def test_ferrostar_drives_past_a_charging_stop_to_the_end(node, modules, osrm_url):
    options = "steps=true&geometries=polyline6&overview=full&annotations=true&soc_pct=25"
    # Its simulation jumps over the first piece of a line, so that must be a short one.
    ends = "-112.150,34.063;{},{}".format(*CAMP_VERDE)
    url = f"{osrm_url}/route/v1/car-60kwh/{ends}?{options}&arrival_pct=50"
    told = run(node, "use_ferrostar.mjs", modules / "@stadiamaps" / "ferrostar", url)
    assert (told["state"], told["strayed"]) == ("Complete", False)
    for texts in (told["shown"], told["spoken"]):
        assert any(re.fullmatch(r"Arrive at .+ and charge to \d+%", text) for text in texts), told
        assert texts[-1] == "Arrive at your destination"


def test_leaflet_routing_machine_shows_a_route_from_another_site(
    modules, browser, osrm_url, page_origin
):
    with browser.new_context() as context:
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(error.stack))
        elsewhere = re.compile(r"^(?!http://127\.0\.0\.1:)")
        page.route(elsewhere, lambda route: (faults.append(route.request.url), route.abort()))
        page.goto(page_origin)
        page.add_script_tag(path=modules / "leaflet/dist/leaflet.js")
        page.add_script_tag(
            path=modules / "leaflet-routing-machine/dist/leaflet-routing-machine.js"
        )
        best_m, _alternative = page.evaluate(
            SHOW_ROUTE, [f"{osrm_url}/route/v1", [PHOENIX, FLAGSTAFF]]
        )
        assert best_m == TO_FLAGSTAFF_M
        expect(page.locator(".leaflet-routing-alt").first).to_contain_text("Head north on I-17")
        expect(page.locator(".leaflet-marker-icon")).to_have_count(2)
        assert page.locator(".leaflet-overlay-pane path").count() and faults == []
