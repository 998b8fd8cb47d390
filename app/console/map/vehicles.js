// Draws the fleet's vehicles. One that has sent no position stands at the start of its trip.

import { el, fill } from "../dom.js";
import { percent } from "../format.js";
import { linkTo } from "../views/parts.js";
import { L, frame, map, pin } from "./map.js";

const MAX_NAMED = 25;
const DEPOT_M = 2_000;

const drawn = L.layerGroup().addTo(map);
const markers = new Map();

const placeOf = ({ position, trip }) => position ?? trip?.origin;
const pointOf = (vehicle) => [placeOf(vehicle).lat, placeOf(vehicle).lon];

export function clearVehicles() {
  drawn.clearLayers();
  markers.clear();
}

/** Shows the vehicles and where they are going. If all that is one depot, the scale stays. */
export function frameVehicles(vehicles) {
  const places = vehicles.flatMap((vehicle) => [placeOf(vehicle), vehicle.trip?.destination]);
  const bounds = L.latLngBounds(places.filter(Boolean).map(({ lat, lon }) => [lat, lon]));
  if (!bounds.isValid()) return;
  if (bounds.getSouthWest().distanceTo(bounds.getNorthEast()) > DEPOT_M) frame(bounds.pad(0.05));
  else map.panTo(bounds.getCenter(), { animate: false });
}

/** Markers are kept from one call to the next, so that they can be clicked while they move. */
export function drawVehicles(vehicles, chosenId) {
  const placed = new Map(vehicles.filter(placeOf).map((vehicle) => [vehicle.vehicle_id, vehicle]));
  for (const [id, marker] of markers) {
    if (!placed.has(id) && markers.delete(id)) drawn.removeLayer(marker);
  }
  for (const [id, vehicle] of placed) {
    if (!markers.has(id)) markers.set(id, markerOf(vehicle).addTo(drawn));
    const { soc_pct, position, concerns } = vehicle;
    const [isChosen, isTroubled] = [id === chosenId, concerns.length > 0];
    const marker = markers.get(id).setLatLng(pointOf(vehicle));
    marker.setZIndexOffset(1000 * (1 + isTroubled + 2 * isChosen));
    const tag = marker.getElement().firstChild;
    tag.classList.toggle("troubled", isTroubled);
    tag.classList.toggle("unheard", !position);
    tag.classList.toggle("current", isChosen);
    const isNamed = isChosen || placed.size <= MAX_NAMED;
    const charge = soc_pct === null ? !isNamed && "?" : percent(soc_pct);
    fill(tag, isNamed && el("b", {}, id), charge);
  }
}

function markerOf(vehicle) {
  const id = vehicle.vehicle_id;
  const tag = el("span.vehicle", { title: id, "aria-hidden": "true" });
  return pin(pointOf(vehicle), tag, { interactive: true }).on("click", () => {
    location.hash = linkTo("fleet", id);
  });
}
