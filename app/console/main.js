// Starts the console, and shows the view that the address names, such as `#trips/ID`.

import { get } from "./api.js";
import { byId, el, fill } from "./dom.js";
import { showTowns } from "./map/labels.js";
import { onPick, showNetwork } from "./map/map.js";
import { showRoads } from "./map/roads.js";
import { clearRoute } from "./map/route.js";
import { showStations } from "./map/stations.js";
import { load } from "./states.js";
import { bookingsView } from "./views/bookings.js";
import { bookingView } from "./views/booking.js";
import { fleetView } from "./views/fleet/fleet.js";
import { vehicleView } from "./views/fleet/vehicle.js";
import { planView } from "./views/plan/plan.js";
import { reportView } from "./views/report.js";
import { stationView } from "./views/station.js";
import { stationsView } from "./views/stations.js";
import { newTourView } from "./views/tours/new-tour.js";

const ADDRESS = /^#(fleet|plan|trips|tours|stations|report)(?:\/([^?]+))?(?:\?(.*))?$/;

const panel = byId("panel");
let network;
let home;
let leaving = new AbortController();

function viewOf(section, id, query, left) {
  if (section === "fleet") return id ? vehicleView(id, left) : fleetView(network, left);
  if (section === "plan") return planView(network, query, left);
  if (section === "report") return reportView();
  if (section === "stations") return id ? stationView(id, query, left) : stationsView(left);
  if (section === "tours" && id === "new") return newTourView(network);
  return id ? bookingView(section, id, left) : bookingsView(section);
}

function navigate() {
  const [, section = home, id, query] = location.hash.match(ADDRESS) ?? [];
  leaving.abort();
  leaving = new AbortController();
  onPick(null);
  // A station is often opened from a route, which then stays on the map.
  if (!(section === "stations" && id)) clearRoute();
  document.body.dataset.section = section;
  for (const link of document.querySelectorAll("nav a")) {
    link.setAttribute("aria-current", link.hash === `#${section}` ? "page" : "false");
  }
  const view = viewOf(section, id && decoded(id), new URLSearchParams(query), leaving.signal);
  return el("div.view", { tabindex: -1 }, view);
}

/** A phone has no room for the chart under the map, so there it scrolls with the panel. */
function placeChart() {
  const phone = matchMedia("(max-width: 800px)");
  const place = () => (phone.matches ? panel : byId("map-frame")).after(byId("charge"));
  phone.addEventListener("change", place);
  place();
}

function decoded(id) {
  try {
    return decodeURIComponent(id);
  } catch {
    return id;
  }
}

function start([found, fleet]) {
  network = found;
  home = fleet.items.length ? "fleet" : "plan";
  byId("network-name").textContent = network.name;
  byId("demo-label").hidden = !network.demo;
  document.title = `${network.name} · Voltway`;
  showNetwork(network);
  showRoads(network);
  showTowns();
  showStations();
  placeChart();
  window.addEventListener("hashchange", () => {
    fill(panel, navigate()).firstChild.focus({ preventScroll: true });
    byId("scroller").scrollTop = 0;
  });
  return navigate();
}

const ask = () => Promise.all([get("network"), get("fleet", { limit: 1 })]);
load(panel, "Loading the network…", ask, start);
