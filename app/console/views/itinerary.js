// A route in words: its totals, its warnings and its calls.

import { get, pathOf } from "../api.js";
import { el } from "../dom.js";
import {
  clock,
  count,
  distance,
  duration,
  money,
  number,
  percent,
  percentRange,
  words,
} from "../format.js";
import { badge, figures } from "./parts.js";

const WARNINGS = {
  below_reserve: "It starts below the reserve, so it first goes to the nearest station.",
  low_confidence: "The first station is in reach only without a safety margin.",
  slower_road: "The fastest road is out of range, so one that takes less energy is used.",
  slow_charger: "One stop is long, because only a slow post will do.",
  estimated_charge_curve: "How fast this model charges is an estimate, so a stop may take longer.",
  waits_for_opening: "One stop has to wait for its station to open.",
  could_not_avoid: "There is no way round a kind of road that was to be avoided.",
  unread_condition: "A road on the way has a restriction that could not be read. Check its signs.",
  arrives_late: "Even by leaving now, it cannot arrive by that time.",
  search_cut_short: "The search stopped early, so a better plan may exist.",
  stale_availability: "The database is down, so the latest reservations may be missing.",
};

const OPERATOR_ANSWERS = {
  pending: "awaiting the operator",
  confirmed: "confirmed by the operator",
  refused: "refused by the operator",
  unsupported: "the operator takes no reservations",
};

export const itinerary = (route, calls) => [
  totals(route, calls),
  warnings(route),
  callList(calls),
  directions(route),
];

function totals(route, calls) {
  const customers = calls.filter((call) => call.isCustomer).length;
  const stops = route.stops.length;
  const halts = customers
    ? count(customers, "customer")
    : stops
      ? count(stops, "stop")
      : "non-stop";
  const cost = stops && route.cost ? `\n${money(route.cost)}` : "";
  return figures([
    ["Time", duration(route.duration_s), halts + cost],
    ["Distance", distance(route.distance_m), `${number(route.energy_kwh, 1)} kWh`],
    [
      "On arrival",
      percent(route.arrival_soc_pct),
      `likely ${percentRange(route.arrival_soc_range_pct)}`,
    ],
  ]);
}

export const warnings = (route) =>
  route.warnings.map((code) => el("p.warning", {}, WARNINGS[code] ?? words(code)));

export const callList = (calls) => el("ol.calls", { "aria-label": "Itinerary" }, calls.map(call));

const call = ({ kind, mark, title, href, at, detail, stationId, supply, reservation }) =>
  el(
    "li",
    {},
    el(`span.mark.${kind}`, { "aria-hidden": "true" }, mark),
    el("strong", {}, href ? el("a", { href }, title) : title),
    el("time", { datetime: at }, at && clock(at)),
    el("small", {}, detail),
    stationId && withHours(stationId, supply),
    reservation && el("small", {}, badge(reservation.status), held(reservation)),
  );

/** A stop does not carry its station's hours. If they cannot be had, the rest still stands. */
function withHours(stationId, facts) {
  const line = el("small", {}, facts.join(" · "));
  get(pathOf("stations", stationId)).then(
    ({ opening_hours }) =>
      (line.textContent = [...facts, `open ${opening_hours ?? "24/7"}`].join(" · ")),
    () => {},
  );
  return line;
}

function held({ starts_at, ends_at, guaranteed, operator_status }) {
  const promise = OPERATOR_ANSWERS[operator_status] ?? `${guaranteed ? "" : "not "}guaranteed`;
  return ` ${clock(starts_at)}–${clock(ends_at)}, ${promise}`;
}

function directions({ legs }) {
  const steps = legs.flatMap((leg) => leg.steps ?? []);
  const line = ({ instruction, distance_m }) =>
    el("li", {}, instruction, distance_m > 0 && el("small", {}, distance(distance_m)));
  const list = el("ol.steps", { "aria-label": "Steps" }, steps.map(line));
  return (
    steps.length > 0 && el("details", {}, el("summary", {}, count(steps.length, "step")), list)
  );
}
