// Names the towns in view and then the stations, as many as there is room for.

import { get } from "../api.js";
import { el } from "../dom.js";
import { L, followView, map, pin } from "./map.js";

const MAX_TOWNS = 150;
const LABEL = { longest: 24, letterPx: 6.5, gapPx: 12 };
const SAME_PLACE_PX = 40;

const labels = L.layerGroup();
const named = { town: [], station: [] };

export function showTowns() {
  map.createPane("labels").style.zIndex = 450;
  labels.addTo(map);
  followView(
    "towns",
    (bbox) => get("towns", { bbox, limit: MAX_TOWNS }),
    ({ items }) => label("town", items),
  );
}

/** Replaces the places of one kind. Earlier ones are named first, on whichever side is free. */
export function label(kind, places) {
  named[kind] = places;
  const centreOf = ({ lat, lon }) => map.latLngToLayerPoint([lat, lon]);
  const dotOf = (at) => L.bounds(at.subtract([4, 4]), at.add([4, 4]));
  const taken = named.station.map(centreOf).map(dotOf);
  const written = new Map();
  labels.clearLayers();
  for (const [kind, places] of Object.entries(named)) {
    for (const place of places.filter(({ name }) => name)) {
      const at = centreOf(place);
      if (written.get(place.name)?.distanceTo(at) < SAME_PLACE_PX) continue;
      const widthPx = Math.min(place.name.length, LABEL.longest) * LABEL.letterPx;
      const room = (side) =>
        L.bounds(at.add([side * LABEL.gapPx, -7]), at.add([side * (LABEL.gapPx + widthPx), 7]));
      const side = [1, -1].find((side) => !taken.some((other) => other.overlaps(room(side))));
      if (!side) continue;
      taken.push(room(side));
      written.set(place.name, at);
      const name = `span.place.${kind}${side < 0 ? ".left" : ""}`;
      const text = el(name, { "aria-hidden": "true" }, place.name);
      pin([place.lat, place.lon], text, { pane: "labels" }).addTo(labels);
    }
  }
}
