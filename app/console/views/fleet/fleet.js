// Every vehicle, with those that need attention first, and the events as they come.

import { el, fill } from "../../dom.js";
import { clock, count, dayAndClock, duration, percent } from "../../format.js";
import { frameVehicles } from "../../map/vehicles.js";
import { empty } from "../../states.js";
import { badge, heading, linkTo } from "../parts.js";
import { eventList } from "./events.js";
import { keepRows } from "./live-rows.js";
import { watchFleet } from "./watch.js";

const GRAVEST_FIRST = ["needs_replan", "off_route", "low_charge", "late", "silent"];
const MAX_LISTED = 200;
const byName = new Intl.Collator(undefined, { numeric: true });

export function fleetView(network, left) {
  const tally = el("span.hint", { role: "status" });
  const search = el("input", {
    type: "search",
    placeholder: "Find a vehicle",
    "aria-label": "Find a vehicle",
    hidden: true,
    oninput: list,
  });
  const rows = el("ul.rows.vehicles", { "aria-label": "Vehicles" });
  const remark = el("div.state");
  const [events, showEvents] = eventList();
  const none = noFleet(network);
  let vehicles = [];

  function list() {
    const wanted = search.value.trim().toLowerCase();
    const found = vehicles.filter(({ vehicle_id }) => vehicle_id.toLowerCase().includes(wanted));
    keepRows(rows, found.slice(0, MAX_LISTED).map(entry));
    const cut = found.length > MAX_LISTED && `The first ${MAX_LISTED} are listed.`;
    const hint = found.length ? cut : "No vehicle has that name.";
    fill(remark, vehicles.length ? hint && el("p.hint", {}, hint) : none);
  }

  function show(overview) {
    if (!vehicles.length) frameVehicles(overview.items);
    vehicles = overview.items.toSorted(
      (a, b) => rank(a) - rank(b) || byName.compare(a.vehicle_id, b.vehicle_id),
    );
    const troubled = vehicles.filter(({ concerns }) => concerns.length).length;
    const text = `${count(vehicles.length, "vehicle")} · ${count(troubled, "needs", "need")} attention`;
    if (tally.textContent !== text) tally.textContent = text;
    search.hidden = vehicles.length <= 10 && !search.value;
    list();
    showEvents(overview.events);
  }

  return [heading("Fleet", tally), watchFleet(left, show), search, remark, rows, events];
}

const rank = ({ concerns, trip }) =>
  concerns.length ? GRAVEST_FIRST.indexOf(concerns[0]) : GRAVEST_FIRST.length + !trip;

function noFleet({ demo }) {
  const book = [el("a", { href: "#plan" }, "Book a trip"), ", or send telemetry."];
  const simulate = [" To watch some drive, run ", el("code", {}, "voltway demo fleet"), "."];
  return empty("No vehicles yet", book, demo && simulate);
}

const entry = (vehicle) => ({
  key: vehicle.vehicle_id,
  href: linkTo("fleet", vehicle.vehicle_id),
  content: [
    el("strong", {}, vehicle.vehicle_id),
    el("span.badges", {}, vehicle.concerns.map(badge)),
    el("small", {}, standing(vehicle)),
  ],
});

function standing({ soc_pct, trip, concerns, seen_at }) {
  const progress = trip?.progress;
  const parts = [
    soc_pct !== null && percent(soc_pct),
    !trip && "no trip",
    trip && !progress && `departure ${dayAndClock(trip.depart_at)}`,
    progress && `arrives ${clock(progress.arrive_at)} with ${percent(progress.arrival_soc_pct)}`,
    progress?.late_s >= 60 && `${duration(progress.late_s)} late`,
    concerns.includes("silent") && (seen_at ? `last seen ${dayAndClock(seen_at)}` : "never seen"),
  ];
  return parts.filter(Boolean).join(" · ");
}
