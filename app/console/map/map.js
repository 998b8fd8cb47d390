// The map itself: its view, its tiles and credits, and the notes shown over it.

import { byId, el, fill } from "../dom.js";
import * as L from "../leaflet/leaflet-src.esm.js";

const OPENSTREETMAP = "https://www.openstreetmap.org/copyright";
const SETTLE_MS = 120;

export { L };
// Leaflet's own credit line takes markup, so the page has one that takes text.
export const map = L.map("map", { attributionControl: false, maxZoom: 19, zoomSnap: 0.25 });
export const canvas = L.canvas({ padding: 0.2, tolerance: 3 });

const notes = new Map();
const updates = new Map();
let picker = null;

export function showNetwork({ bounds, attribution, tiles }) {
  frame([
    [bounds.south, bounds.west],
    [bounds.north, bounds.east],
  ]);
  L.control.scale({ imperial: false, position: "topright" }).addTo(map);
  if (tiles) L.tileLayer(tiles.url, { maxZoom: 19 }).addTo(map);
  const credits = [...new Set([attribution, tiles?.attribution])].filter(Boolean);
  fill(byId("credit"), credits.map(credit));
  map.on("click", ({ latlng }) => picker?.point(latlng.wrap()));
  new ResizeObserver(() => map.invalidateSize()).observe(byId("map"));
}

const credit = (text) =>
  text.includes("OpenStreetMap")
    ? el("a", { href: OPENSTREETMAP, target: "_blank", rel: "noreferrer" }, text)
    : el("span", {}, text);

export function frame(points) {
  map.invalidateSize();
  const edge = Math.min(40, map.getSize().y / 12);
  map.fitBounds(points, { padding: [edge, edge], maxZoom: 16, animate: false });
}

/** Who takes clicks, if anyone: `point(latlng)`, and `station(station)`, which may decline. */
export function onPick(listeners) {
  picker = listeners;
  byId("map").classList.toggle("picking", Boolean(picker));
}

export const offerStation = (station) => picker?.station(station);

/** Keeps a layer in step with the view. `ask(bbox, isWanted)` may be overtaken by a later move. */
export function followView(name, ask, draw) {
  let timer;
  let latest;
  async function update() {
    const turn = (latest = Symbol());
    const isWanted = () => turn === latest;
    note(name, el("p.loading", {}, `Loading ${name}…`));
    try {
      const answer = await ask(viewBox(), isWanted);
      if (isWanted()) note(name, draw(answer));
    } catch (error) {
      const retry = el("button", { type: "button", onclick: update }, "Try again");
      if (isWanted()) note(name, el("p.failed", {}, `No ${name}: ${error.message}`, retry));
    }
  }
  updates.set(name, update);
  map.on("moveend", () => {
    clearTimeout(timer);
    timer = setTimeout(update, SETTLE_MS);
  });
  update();
}

/** Asks again for what a layer shows, as after a change to it. */
export const refreshLayer = (name) => updates.get(name)();

function note(name, element) {
  notes.set(name, element);
  fill(byId("map-notes"), [...notes.values()]);
}

function viewBox() {
  const view = map.getBounds().pad(0.1);
  const within = (degrees, most) => Math.max(-most, Math.min(most, degrees)).toFixed(6);
  const [west, east] = [view.getWest(), view.getEast()].map((lon) => within(lon, 180));
  return [west, within(view.getSouth(), 90), east, within(view.getNorth(), 90)].join();
}

/** A marker that shows `element`, centred on its point. */
export const pin = (point, element, options = {}) =>
  L.marker(point, {
    icon: L.divIcon({ html: element, className: "pin", iconSize: [0, 0] }),
    interactive: false,
    keyboard: false,
    ...options,
  });
