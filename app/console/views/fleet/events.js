// The latest events, in words.

import { el } from "../../dom.js";
import { clock, duration, percent, words } from "../../format.js";
import { linkTo } from "../parts.js";
import { keepRows } from "./live-rows.js";

const reasonsOf = ({ reasons, reason }) => (reasons ?? [reason]).filter(Boolean).map(words);

const WORDING = {
  "trip.late": ({ late_s }) => `Running ${duration(late_s)} late`,
  "trip.low_charge": ({ short_pct }) => `Short of charge by ${percent(short_pct)}`,
  "trip.off_route": () => "Left its route",
  "trip.needs_replan": (data) => ["Needs a replan", ...reasonsOf(data)].join(" · "),
  "trip.replanned": ({ arrive_at }) => `Replanned, to arrive at ${clock(arrive_at)}`,
  "trip.completed": () => "Arrived",
  "reservation.changed": (hold) => `Hold at ${hold.station_id} moved to ${clock(hold.starts_at)}`,
  "reservation.cancelled": ({ station_id }) => `Hold at ${station_id} cancelled`,
  "reservation.no_show": ({ station_id }) => `Hold at ${station_id} lapsed`,
};

/** Returns the section, and the function that shows events in it. */
export function eventList() {
  const list = el("ul.rows.events", { "aria-label": "Events" });
  const none = el("p.hint", { hidden: true }, "Nothing has happened lately.");
  function show(events) {
    none.hidden = events.length > 0;
    keepRows(list, events.map(entry));
  }
  return [[el("h3", {}, "Events"), none, list], show];
}

const entry = ({ id, type, at, vehicle_id, data }) => ({
  key: type === "reservation.changed" ? data.reservation_id : id,
  href: linkTo("fleet", vehicle_id),
  content: [
    el("span", {}, el("strong", {}, vehicle_id), " ", WORDING[type]?.(data) ?? type),
    el("time.hint", { datetime: at }, clock(at)),
  ],
});
