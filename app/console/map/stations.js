// Draws the stations in view on canvas.

import { get } from "../api.js";
import { el } from "../dom.js";
import { chargePoints, nameOf, number } from "../format.js";
import { linkTo } from "../views/parts.js";
import { label } from "./labels.js";
import { L, canvas, followView, map, offerStation, pin } from "./map.js";

const MAX_STATIONS = 6_000;
const MAX_NAMED = 150;

const dots = L.layerGroup();
const chosen = L.layerGroup();

/** Fires `change` when `stations`, those in view, or `error` have changed. */
export const inView = Object.assign(new EventTarget(), { stations: null, error: null });

export function showStations() {
  for (const layer of [dots, chosen]) layer.addTo(map);
  followView("stations", fetchStations, draw);
}

/** Rings a station until `left` is aborted. */
export function markStation(station, left) {
  const point = [station.lat, station.lon];
  pin(point, el("span.chosen")).addTo(chosen.clearLayers());
  if (!map.getBounds().contains(point)) map.panTo(point, { animate: false });
  left.addEventListener("abort", () => chosen.clearLayers());
}

async function fetchStations(bbox, isWanted) {
  const stations = [];
  let cursor = null;
  try {
    do {
      const page = await get("stations", { bbox, cursor, limit: 1000 });
      stations.push(...page.items);
      cursor = page.next_cursor;
    } while (cursor && stations.length < MAX_STATIONS && isWanted());
  } catch (error) {
    if (isWanted()) announce(null, error);
    throw error;
  }
  return { stations, more: Boolean(cursor) };
}

function announce(stations, error = null) {
  Object.assign(inView, { stations, error }).dispatchEvent(new Event("change"));
}

function draw({ stations, more }) {
  const few = stations.length <= MAX_NAMED;
  dots.clearLayers();
  for (const station of stations)
    dot(station, few ? 5 : stations.length < 1500 ? 4 : 2.5).addTo(dots);
  label("station", few ? stations.toSorted((a, b) => units(b) - units(a)) : []);
  announce(stations);
  return more && el("p", {}, `Showing ${number(stations.length)} stations. Zoom in for the rest.`);
}

function dot(station, radius) {
  const kind = station.status !== "available" ? "closed" : station.swap ? "swap" : "charge";
  return L.circleMarker([station.lat, station.lon], {
    renderer: canvas,
    radius,
    color: "#fff",
    weight: radius / 3,
    fillColor: colourOf(kind),
    fillOpacity: 1,
    bubblingMouseEvents: false,
  })
    .bindTooltip(() => el("span", {}, nameOf(station)), { direction: "top", offset: [0, -radius] })
    .on("click", () => {
      if (!offerStation(station)) location.hash = linkTo("stations", station.id);
    });
}

const colours = {};
const colourOf = (kind) =>
  (colours[kind] ??= getComputedStyle(document.body).getPropertyValue(`--${kind}`));

const units = (station) => chargePoints(station) + (station.swap?.batteries ?? 0);
