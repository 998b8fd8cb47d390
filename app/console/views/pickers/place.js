// Picks a town, street or station by its name, or any point by its coordinates.

import { get } from "../../api.js";
import { coordinates, words } from "../../format.js";
import { map } from "../../map/map.js";
import { ComboBox } from "./combo-box.js";

/** The matches for a name. Among equals, those near the middle of the map come first. */
export async function findPlaces(text, more = {}) {
  if (!text.trim()) return { items: [] };
  const { lat, lng } = map.getCenter().wrap();
  return get("places", { q: text.slice(0, 200), lat, lon: lng, ...more });
}

export async function bestPlace(text) {
  const [best] = (await findPlaces(text, { limit: 1 })).items;
  if (!best) throw new Error(`No town, street or station is called “${text}”.`);
  return best;
}

const fullName = ({ name, town }) => (town && town !== name ? `${name}, ${town}` : name);

function pointIn(text) {
  const [, ...parts] = text.match(/^\s*([-+]?[\d.]+)[\s,;]+([-+]?[\d.]+)\s*$/) ?? [];
  const [lat, lon] = parts.map(Number);
  return Math.abs(lat) <= 90 && Math.abs(lon) <= 180 ? { lat, lon } : null;
}

export class PlacePicker extends ComboBox {
  /** Null while what is typed has not been matched to a place. */
  point = null;

  constructor(label) {
    super(label, "A name, or lat, lon");
  }

  find(text) {
    return findPlaces(text);
  }

  describe(place) {
    return [fullName(place), words(place.kind)];
  }

  typed(text) {
    this.point = pointIn(text);
    return !this.point && Boolean(text.trim());
  }

  take(place) {
    this.point = place && { lat: place.lat, lon: place.lon };
    this.input.value = place ? fullName(place) || coordinates(place) : "";
  }

  /** The point, which for a name that was typed but not chosen is that of its best match. */
  async resolve() {
    const text = this.input.value;
    this.close();
    if (this.point) return this.point;
    const best = await bestPlace(text);
    if (this.input.value === text) this.take(best);
    return { lat: best.lat, lon: best.lon };
  }
}
