"""Chromium drives the console against a real server."""

import re

import pytest
from playwright.sync_api import expect
from starlette.responses import Response

from app.api.routes import examples
from tests.console.actions import MARKUP, expect_no_markup, follow, forgive, press, wait_for_map
from tests.support.http import make_key, serving

PHOENIX, FLAGSTAFF = "33.448, -112.074", "35.198, -111.651"
CORDES = "/v1/stations/cordes-junction"


def plan(page, destination=FLAGSTAFF):
    page.get_by_label("From", exact=True).fill(PHOENIX)
    page.get_by_label("To", exact=True).fill(destination)
    press(page, "Plan route")


def on_screen(page, lat, lon):
    return page.evaluate(
        """async (point) => {
          const { map } = await import("./console/map/map.js");
          const { x, y } = map.latLngToContainerPoint(point);
          const { left, top } = map.getContainer().getBoundingClientRect();
          return [left + x, top + y];
        }""",
        [lat, lon],
    )


def test_an_operator_plans_books_inspects_and_cancels_and_names_stay_text(page, server):
    station = server.get(CORDES).json() | {"name": MARKUP, "operator": MARKUP}
    server.put(CORDES, json=station).raise_for_status()
    server.put("/v1/vehicles/x", json=examples.VEHICLES["car"]["value"] | {"name": MARKUP})
    page.goto("/")
    expect(page.locator("header")).to_contain_text("Arizona demo")
    expect(page.get_by_text("Schematic, with invented stations")).to_be_visible()
    wait_for_map(page)

    page.get_by_role("combobox", name="Vehicle").fill("onerror")
    expect(page.get_by_role("listbox").get_by_role("option")).to_have_count(1)
    page.get_by_role("option", name=MARKUP).click()
    # Both clicks miss the highway by kilometres, and are moved onto it.
    page.mouse.click(*on_screen(page, 33.62, -112.14))
    with page.expect_response("**/v1/routes") as answer:
        page.mouse.click(*on_screen(page, 35.07, -111.75))
    quote = answer.value.json()
    calls = page.get_by_role("list", name="Itinerary").get_by_role("listitem")
    expect(calls).to_have_count(len(quote["stops"]) + 2)
    expect(calls.nth(1)).to_contain_text(MARKUP)
    expect(page.get_by_role("img", name="Starts at 50%")).to_be_visible()
    line, band = (page.locator(f".plot .{part}").bounding_box() for part in ("expected", "band"))
    assert band["y"] + band["height"] > line["y"] + line["height"]

    page.get_by_label("Fleet name of the vehicle").fill(MARKUP)
    press(page, "Book trip")
    expect(page.locator(".heading")).to_have_text(f"{MARKUP}Booked")
    (trip,) = server.get("/v1/trips").json()["items"]
    assert trip["route"]["legs"][0]["geometry"] == quote["legs"][0]["geometry"]
    expect_no_markup(page)

    page.mouse.move(*on_screen(page, station["lat"], station["lon"]))
    expect(page.locator(".leaflet-tooltip")).to_have_text(MARKUP)
    expect_no_markup(page)
    slow = {"station_id": station["id"], "wait_s": 300, "charge_s": 2_400, "energy_kwh": 25}
    report = {"id": "1", "vehicle": "car-60kwh", "stops": [slow | {"start_soc_pct": 20}]}
    assert server.post("/v1/observations", json=report).json()["accepted"] == 1
    follow(page, MARKUP)
    expect(page.get_by_text("From 1 reported stop.")).to_be_visible()
    expect(page.locator(".heading h2")).to_have_text(MARKUP)
    learned_kw = server.get(f"{CORDES}/estimate").json()["power_kw"]["mean"]
    rated_kw = station["chargers"][0]["kw"]
    expect(page.locator("tbody tr").last).to_contain_text(f"{rated_kw:.0f} kW{learned_kw:.0f} kW")
    expect(page.locator(".plot .held")).to_have_count(1)
    expect_no_markup(page)

    follow(page, "Trips")
    follow(page, MARKUP)
    press(page, "Cancel trip")
    press(page, "Yes, cancel")
    expect(page.locator(".heading .badge")).to_have_text("Cancelled")
    assert server.get(f"/v1/trips/{trip['id']}").json()["status"] == "cancelled"


def test_tours_are_listed_and_drawn_and_fit_a_narrow_window(page, server):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto("/#tours")
    expect(page.get_by_text("No tours yet")).to_be_visible()
    order = examples.TOURS["van"]["value"] | {"vehicle_id": "v" * 200}
    order["customers"] = [order["customers"][0] | {"id": MARKUP}, *order["customers"][1:]]
    tour = server.post("/v1/tours", json=order).json()
    press(page, "Refresh")
    follow(page, "3 customers")
    expect(page.locator(".calls li")).to_have_count(len(tour["visits"]) + 1)
    spots = {(visit["lat"], visit["lon"]) for visit in tour["visits"]}
    expect(page.locator("#map .mark")).to_have_count(len(spots))
    expect(page.locator("#map path.route")).to_be_visible()
    expect(page.get_by_role("list", name="Itinerary")).to_contain_text(MARKUP)
    expect(page.locator(".figures")).to_contain_text("3 customers")
    expect(page.get_by_role("img", name="Starts at 90%")).to_be_visible()
    expect_no_markup(page)
    assert page.evaluate("() => document.documentElement.scrollWidth") == 360


def test_a_refusal_is_explained_and_a_lost_answer_does_not_book_twice(page, server):
    page.goto("/")
    plan(page, destination="0, 0")
    expect(page.get_by_role("alert")).to_contain_text("The destination")
    plan(page)
    page.route("**/v1/trips", lambda route: (route.fetch(), route.abort()), times=1)
    page.get_by_label("Fleet name of the vehicle").fill("car-7")
    press(page, "Book trip")
    expect(page.get_by_role("alert")).to_have_text("The server is not answering.")
    press(page, "Book trip")
    expect(page.locator(".heading .badge")).to_have_text("Booked")
    assert len(server.get("/v1/trips").json()["items"]) == 1
    forgive(page, "422")
    forgive(page, "ERR_FAILED")


def test_a_key_is_asked_for_and_a_trip_is_booked_by_keyboard_alone(page, server):
    def enter(text):
        page.keyboard.insert_text(text)
        page.keyboard.press("Enter")

    def tab_to(control):
        expect(control).to_be_visible()
        for _ in range(20):
            page.keyboard.press("Tab")
            if control.evaluate("(control) => control.matches(':focus-visible')"):
                return
        raise AssertionError("Tab does not reach it.")

    key = make_key(server)
    page.goto("/")
    expect(page.get_by_label("API key")).to_be_focused()
    enter("vw_never-made")
    expect(page.get_by_text("That key was not accepted.")).to_be_visible()
    enter(key)
    for label, text in (("From", PHOENIX), ("To", FLAGSTAFF)):
        tab_to(page.get_by_label(label, exact=True))
        page.keyboard.insert_text(text)
    tab_to(page.get_by_role("combobox", name="Vehicle"))
    page.keyboard.insert_text("nissan")
    expect(page.get_by_role("option", selected=True, name="e-NV200")).to_be_visible()
    page.keyboard.press("Control+A")
    page.keyboard.insert_text("car")
    expect(page.get_by_role("option", selected=True, name="Generic car")).to_be_visible()
    for name in ("ArrowDown", "ArrowUp", "Enter", "Enter"):
        page.keyboard.press(name)
    tab_to(page.get_by_label("Fleet name of the vehicle"))
    enter("car-7")
    expect(page).to_have_url(re.compile("#trips/"))
    page.reload()
    expect(page.locator(".heading")).to_have_text("car-7Booked")
    assert page.context.storage_state() == {"cookies": [], "origins": []}
    press(page, "Forget key")
    expect(page.get_by_label("API key")).to_be_visible()
    page.close()  # several requests are refused at once, and the last may still be on its way
    forgive(page, "401")


class TestWithTiles:
    @pytest.fixture
    def settings(self, settings):
        tile = Response('<svg xmlns="http://www.w3.org/2000/svg"/>', media_type="image/svg+xml")
        with serving(tile, lifespan="off") as url:
            given = {"tile_url": f"{url}/{{z}}/{{x}}/{{y}}.svg", "tile_attribution": MARKUP}
            yield settings.model_copy(update=given)

    def test_the_tile_server_is_let_through_and_credited(self, page, settings):
        page.goto("/")
        expect(page.locator(".leaflet-tile-loaded").first).to_be_attached()
        expect(page.locator("#credit")).to_have_text(MARKUP)
        forgive(page, settings.tile_url.partition("{")[0])
