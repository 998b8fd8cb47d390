// The stations in the map's view, as a list to search. Names are also sought on the whole map.

import { el, fill } from "../dom.js";
import { count, equipment, nameOf } from "../format.js";
import { inView } from "../map/stations.js";
import { empty, failure, load, loading, settle } from "../states.js";
import { badge, field, heading, linkTo, row } from "./parts.js";
import { findPlaces } from "./pickers/place.js";

const MAX_LISTED = 100;
const TYPING_MS = 200;
const byName = new Intl.Collator(undefined, { numeric: true });
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

export function stationsView(left) {
  const list = el("div");
  const search = el("input", {
    type: "search",
    placeholder: "Name, id or operator",
    oninput() {
      refresh();
      clearTimeout(timer);
      timer = setTimeout(searchElsewhere, TYPING_MS);
    },
  });
  const elsewhere = el("div");
  let listed;
  let timer;

  function searchElsewhere() {
    if (!search.value.trim()) return settle(elsewhere);
    const ask = () => findPlaces(search.value, { kind: "station", limit: MAX_LISTED });
    load(elsewhere, "Searching the whole map…", ask, ({ items }) => {
      const here = matching(inView.stations ?? [], plain(search.value.trim())).map(({ id }) => id);
      const rows = items
        .filter(({ station_id }) => !here.includes(station_id))
        .map(({ station_id, name, town }) => row(linkTo("stations", station_id), name, "", town));
      return rows.length > 0 && [el("h3", {}, "On the whole map"), el("ul.rows", {}, rows)];
    });
  }

  function refresh() {
    const { stations, error } = inView;
    const found = stations && matching(stations, plain(search.value.trim()));
    // Building the same list again would take the focus from whoever is moving through it.
    const state = JSON.stringify([
      error?.message,
      stations?.length,
      found?.length,
      found?.slice(0, MAX_LISTED),
    ]);
    if (state === listed) return;
    listed = state;
    fill(
      list,
      error ? failure(error) : found ? listOf(found, stations) : loading("Loading stations…"),
    );
  }

  inView.addEventListener("change", refresh, { signal: left });
  refresh();
  return [heading("Stations"), field("Find a station", search), list, elsewhere];
}

const matching = (stations, wanted) =>
  stations
    .filter(({ name, id, operator }) => plain(`${name} ${id} ${operator ?? ""}`).includes(wanted))
    .sort((a, b) => byName.compare(nameOf(a), nameOf(b)));

function listOf(found, stations) {
  if (!stations.length) {
    const command = el("code", {}, "voltway import stations");
    return empty("No stations in view", "Move the map, or add some with ", command, ".");
  }
  if (!found.length) return el("p.hint", { role: "status" }, "No station in view matches.");
  const cut = found.length > MAX_LISTED ? `, of which the first ${MAX_LISTED} are listed` : "";
  return [
    el("p.hint", { role: "status" }, count(found.length, "station") + cut),
    el("ul.rows", {}, found.slice(0, MAX_LISTED).map(entry)),
  ];
}

function entry(station) {
  const status = station.status !== "available" && badge(station.status);
  return row(linkTo("stations", station.id), nameOf(station), status, equipment(station));
}
