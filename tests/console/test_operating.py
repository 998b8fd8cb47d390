"""An operator's day in the console, on a desktop and on a phone, behind a path prefix."""

import csv
import time

import pytest
from playwright.sync_api import expect
from starlette.responses import Response

from app.api.application import create_app
from app.instants import instant
from app.simulation.playback import Playback
from tests.console.actions import (
    DESKTOP,
    MARKUP,
    PHONE,
    button,
    follow,
    inspect,
    press,
    wait_for_map,
)
from tests.support.command import http_client
from tests.support.demo_world import TO_FLAGSTAFF
from tests.support.http import serving
from tests.support.stores import fresh_settings

PREFIX = "/depot/ev"
FORMULA = f"={MARKUP}"


def behind_proxy(app):
    """Serve `app` only below the prefix, which is taken off as a proxy would."""

    async def proxy(scope, receive, send):
        if scope["type"] == "http":
            if not scope["path"].startswith(f"{PREFIX}/"):
                return await Response(status_code=404)(scope, receive, send)
            scope = scope | {key: scope[key][len(PREFIX) :] for key in ("path", "raw_path")}
        return await app(scope, receive, send)

    return proxy


@pytest.fixture(scope="module")
def server(servers, tmp_path_factory):
    with (
        fresh_settings(servers, tmp_path_factory.mktemp("data")) as settings,
        serving(behind_proxy(create_app(settings))) as url,
        http_client(f"{url}{PREFIX}/") as client,
    ):
        yield client


@pytest.fixture(params=[DESKTOP, PHONE], ids=["desktop", "phone"])
def viewport(request):
    return request.param


@pytest.fixture(autouse=True)
def _no_fleet(server):
    for vehicle in server.get("v1/fleet").json()["items"]:
        server.post("v1/trips/cancel", json={"vehicle_id": vehicle["vehicle_id"]})
        server.delete(f"v1/fleet/{vehicle['vehicle_id']}").raise_for_status()


def book(server, vehicle_id, **more):
    request = TO_FLAGSTAFF | {"vehicle_id": vehicle_id, "include": ["profile"], "depart_at": None}
    return server.post("v1/trips", json=request | more).raise_for_status().json()


def test_a_late_vehicle_is_followed_from_the_fleet_to_an_accepted_replan(page, server):
    now_s = time.time()
    book(server, "a-punctual-van")
    trip = book(server, MARKUP, depart_at=instant(now_s - 1_200))
    page.goto("./")
    rows = page.get_by_role("list", name="Vehicles").get_by_role("link")
    expect(rows.first).to_contain_text(f"{MARKUP}Silent")
    expect(page.locator("#map .vehicle")).to_have_count(2)

    # In twenty minutes it has driven what was planned for five.
    points = [
        {"at": instant(now_s - 1_200 + 4 * s), **Playback(trip["route"], s).point()}
        for s in range(0, 301, 30)
    ]
    server.post("v1/telemetry", json={"vehicle_id": MARKUP, "points": points}).raise_for_status()
    expect(rows.first.locator(".badge")).to_have_text(["Late"])
    expect(rows.first).to_contain_text("min late")
    expect(page.get_by_role("list", name="Events")).to_contain_text(f"{MARKUP} Running")
    wait_for_map(page)
    inspect(page, "fleet")

    page.locator("#map .vehicle.troubled").click()
    expect(page.get_by_role("list", name="Itinerary")).to_contain_text("Reserved")
    press(page, "Preview a replan")
    expect(button(page, "Accept replan")).to_be_in_viewport()
    expect(page.locator("#map .other-route")).to_be_attached()
    inspect(page, "replan")
    path = f"v1/trips/{trip['id']}"
    assert server.get(path).json()["route"]["legs"] == trip["route"]["legs"]

    press(page, "Accept replan")
    expect(page.locator(".done")).to_contain_text("Replanned")
    expect(page.locator(".heading .badge")).to_have_count(0)
    expect(page.get_by_role("list", name="Events")).to_contain_text("Replanned")
    route = server.get(path).json()["route"]
    assert route["legs"][0]["departure_soc_pct"] == pytest.approx(points[-1]["soc_pct"], abs=0.01)
    assert route["distance_m"] < trip["route"]["distance_m"]


def test_a_trip_is_planned_by_name_and_an_alternative_is_booked(page, server):
    page.goto("./")
    expect(page.locator(".place.town", has_text="Yuma")).to_be_attached()
    page.get_by_label("From", exact=True).fill("tucs")
    page.get_by_role("option", name="Tucson Town").click()
    press(page, "Show range")
    expect(page.locator("#map path.range")).to_have_count(2)
    inspect(page, "range")

    page.get_by_label("To", exact=True).fill("Nowhere at all")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("is called “Nowhere at all”")
    page.get_by_label("To", exact=True).fill("flagstaff")
    page.keyboard.press("Tab")
    press(page, "Add a via point")
    page.get_by_label("Via", exact=True).fill("phoenix")
    page.get_by_role("option", name="Phoenix Town").click()
    page.get_by_text("More options").click()
    for name in ("Tolls", "Fewer stops", "Alternatives"):
        page.get_by_label(name).check()
    with page.expect_response("**/v1/routes") as answer:
        press(page, "Plan route")
    asked, quote = answer.value.request.post_data_json, answer.value.json()
    assert (asked["avoid"], asked["stop_penalty_s"], len(asked["via"])) == (["tolls"], 1_800, 1)
    expect(button(page, "Book trip")).to_be_in_viewport(ratio=1)
    expect(page.locator(".figures")).to_be_in_viewport(ratio=1)
    expect(page.locator(".figures")).to_contain_text(f"€{quote['cost']['amount']:.2f}")

    other = quote["alternatives"][0]
    page.get_by_role("group", name="Routes").get_by_role("button").nth(1).click()
    calls, stop = page.get_by_role("list", name="Itinerary"), other["stops"][0]
    expect(calls).to_contain_text("Via Phoenix")
    expect(calls).to_contain_text(f"kW · {stop['connector'].upper()} · ")
    expect(calls).to_contain_text(f"€{stop['cost']['amount']:.2f} · open 24/7")
    inspect(page, "plan")
    page.locator("summary", has_text="steps").click()
    steps = [step["instruction"] for leg in other["legs"] for step in leg["steps"]]
    expect(page.get_by_role("list", name="Steps").get_by_role("listitem")).to_contain_text(steps)

    page.get_by_label("Fleet name of the vehicle").fill("car-7")
    press(page, "Book trip")
    expect(page.locator(".heading")).to_have_text("car-7Booked")
    booked = server.get("v1/trips?limit=1").json()["items"][0]["route"]
    assert [s["station_id"] for s in booked["stops"]] == [s["station_id"] for s in other["stops"]]


def test_a_tour_is_made_from_a_table_and_can_be_replanned(page, server):
    page.goto("./#tours")
    follow(page, "New tour")
    page.get_by_label("Depot").fill("Phoenix")
    table = page.get_by_label("Customers")
    for text, complaint in [
        ("name\tplace\tkg\nMill\tBuckeye\theavy", "Row 2: demand_kg “heavy” is not a number."),
        ("name,place,wieght\nMill,Buckeye,5", "The column “wieght”"),
        ("name,lat,lon\n\nMill,33,4,-112,5", "Row 3: it has more cells"),
    ]:
        table.fill(text)
        expect(page.locator(".warning")).to_contain_text(complaint)
    rows = f'Name;Place;Lat;Lon;Weight (kg)\r\n"{MARKUP}; ""A""";Buckeye;;;300\r\n'
    rows += "Café;;32,88;-111,757;12,5"
    upload = {"name": "round.csv", "mimeType": "text/csv", "buffer": rows.encode("cp1252")}
    page.get_by_label("Or upload a CSV file").set_input_files(upload)
    expect(page.locator(".done")).to_have_text("2 customers, 313 kg")
    page.get_by_label("Fleet name of the vehicle").fill("van-3")
    inspect(page, "new-tour")
    press(page, "Book tour")
    expect(page.locator(".figures")).to_contain_text("2 customers")
    expect(page.get_by_role("list", name="Itinerary")).to_contain_text(MARKUP)
    inspect(page, "tour")
    tour = server.get("v1/tours?limit=1").json()["items"][0]
    customers = {visit["id"] for visit in tour["visits"] if visit["kind"] == "customer"}
    assert (customers, tour["start_load_kg"]) == ({f'{MARKUP}; "A"', "Café"}, 312.5)

    follow(page, "Fleet")
    follow(page, "van-3")
    expect(page.get_by_role("list", name="Itinerary")).to_contain_text("Café")
    press(page, "Preview a replan")
    expect(page.locator(".replan")).to_contain_text("Café")


def test_a_report_is_shown_and_exported_with_no_formula(page, server):
    trip = book(server, FORMULA)
    page.goto("./#report")
    row = page.get_by_role("row", name=FORMULA)
    expect(row).to_contain_text(f"{trip['route']['distance_m'] / 1_000:.0f} km")
    inspect(page, "report")
    with page.expect_download() as download:
        press(page, "Export CSV")
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        (saved,) = csv.DictReader(file)
    assert saved["vehicle_id"] == f"'{FORMULA}"
    assert float(saved["cost"]) == pytest.approx(trip["route"]["cost"]["amount"], abs=0.02)
    page.get_by_role("combobox", name="By").select_option("station")
    expect(page.get_by_role("row", name=trip["route"]["stops"][0]["name"])).to_be_visible()


def test_a_station_out_of_view_is_found_by_name_and_edited(page, server):
    station = server.get("v1/stations/yuma").json()
    page.goto(f"./#trips/{book(server, 'car-7')['id']}")
    expect(page.locator("#map path.route")).to_be_visible()
    page.evaluate("""async () => {
      (await import("./console/map/map.js")).map.setView([35.2, -111.65], 10, { animate: false });
    }""")
    follow(page, "Stations")
    page.get_by_label("Find a station").fill("yum")
    expect(page.get_by_role("heading", name="On the whole map")).to_be_visible()
    follow(page, "Yuma")
    press(page, "Edit")
    changes = {"name": MARKUP, "opening_hours": "Mo-Fr 08:00-18:00"}
    page.get_by_label("Name").fill(changes["name"])
    page.get_by_label("Opening hours").fill(changes["opening_hours"])
    inspect(page, "station-form")
    press(page, "Save station")
    expect(page.locator(".heading h2")).to_have_text(MARKUP)
    inspect(page, "station")
    assert server.get("v1/stations/yuma").json() == station | changes
    server.put("v1/stations/yuma", json=station).raise_for_status()


@pytest.mark.parametrize("viewport", [DESKTOP], ids=["desktop"])
def test_a_stop_says_whether_its_operator_confirmed_it(page, server):
    trip = book(server, "car-7")
    trip["route"]["stops"][0]["reservation"]["operator_status"] = "confirmed"
    page.route(f"**/v1/trips/{trip['id']}", lambda route: route.fulfill(json=trip))
    page.goto(f"./#trips/{trip['id']}")
    expect(page.get_by_role("list", name="Itinerary")).to_contain_text("confirmed by the operator")
