// Draws one route, with its ends and its numbered calls, and its charge below the map.

import { hideCharge, showCharge } from "../charts/charge.js";
import { el } from "../dom.js";
import { L, frame, map, pin } from "./map.js";
import { decodePolyline } from "./polyline.js";

const drawn = L.layerGroup().addTo(map);
Object.assign(map.createPane("route").style, { zIndex: 420, pointerEvents: "none" });
const line = { renderer: L.svg({ pane: "route" }), interactive: false };

export function clearRoute() {
  drawn.clearLayers();
  hideCharge();
}

/** Each of `calls` has `lat`, `lon`, a `kind` and a short `mark`. Those at one spot share a pin. */
export function markCalls(calls) {
  const spots = new Map();
  for (const call of calls) {
    const spot = `${call.lat.toFixed(4)} ${call.lon.toFixed(4)}`;
    spots.set(spot, [...(spots.get(spot) ?? []), call]);
  }
  for (const here of spots.values()) {
    const { lat, lon, kind } = here[0];
    const mark = [...new Set(here.map((call) => call.mark))].join(" · ");
    pin([lat, lon], el(`span.mark.${kind}`, { "aria-hidden": "true" }, mark)).addTo(drawn);
  }
}

const pointsOf = (route) => route.legs.flatMap((leg) => decodePolyline(leg.geometry));

/** `calls[0]` is the start, and `route.legs[n]` leads to `calls[n + 1]`. `others` are faint. */
export function drawRoute(route, calls, { others = [], keepView = false } = {}) {
  const [points, faint] = [pointsOf(route), others.map(pointsOf)];
  drawn.clearLayers();
  showCharge(route, calls);
  if (points.length && !keepView) frame([points, ...faint].flat());
  L.polyline(faint, { ...line, className: "other-route" }).addTo(drawn);
  L.polyline(points, { ...line, className: "route-edge" }).addTo(drawn);
  L.polyline(points, { ...line, className: "route" }).addTo(drawn);
  markCalls(calls);
}

/** Shades GeoJSON `areas`, which are darker where they overlap. */
export function drawRange(origin, areas) {
  clearRoute();
  const shading = L.geoJSON(areas, { ...line, style: { className: "range" } }).addTo(drawn);
  if (shading.getBounds().isValid()) frame(shading.getBounds());
  markCalls([{ ...origin, kind: "end", mark: "A" }]);
}
