// The report for a period, by vehicle or by station, which can be saved as CSV.

import { get, getFile } from "../api.js";
import { el, fill } from "../dom.js";
import { distance, duration, money, nameOf, number, percent } from "../format.js";
import { empty, failure, load } from "../states.js";
import { button, field, heading, linkTo, table } from "./parts.js";

const kwh = (value) => `${number(value)} kWh`;
const against = (predicted, actual, unit) =>
  actual === null ? "–" : `${unit(predicted)} → ${unit(actual)}`;
const lateness = (late_s) =>
  late_s === null ? "–" : `${duration(Math.abs(late_s))} ${late_s < 0 ? "early" : "late"}`;

const STOPS = {
  Stops: (row) => number(row.stops),
  Charged: (row) => kwh(row.charged_kwh),
  Cost: ({ cost, unpriced_stops }, currency) =>
    money({ amount: cost, currency }) + (unpriced_stops ? ` + ${unpriced_stops} unpriced` : ""),
  Waiting: (row) => duration(row.wait_s),
  "Wait, predicted → actual": (row) => against(row.predicted_wait_s, row.actual_wait_s, duration),
};
const COLUMNS = {
  vehicle: {
    Vehicle: ({ vehicle_id }) => el("a", { href: linkTo("fleet", vehicle_id) }, vehicle_id),
    Trips: ({ trips, replanned_trips }) =>
      number(trips) + (replanned_trips ? ` (${replanned_trips} replanned)` : ""),
    Distance: (row) => distance(row.distance_m),
    Energy: (row) => kwh(row.energy_kwh),
    ...STOPS,
    "Charge on arrival": (row) =>
      against(row.predicted_arrival_soc_pct, row.actual_arrival_soc_pct, percent),
    "Mean arrival": (row) => lateness(row.late_s),
  },
  station: {
    Station: (row) => el("a", { href: linkTo("stations", row.station_id) }, nameOf(row)),
    ...STOPS,
  },
};
const BASIS =
  "Totals are as planned, without cancelled and expired trips. A replanned trip counts the " +
  "distance and energy of its last route. Actual figures come from telemetry and reports.";

function dateInput(daysAgo) {
  const day = new Date();
  day.setDate(day.getDate() - daysAgo);
  const value = day.toLocaleDateString("sv");
  return el("input", { type: "date", required: true, value, min: "2000-01-02", max: "2099-12-30" });
}

function midnight(input, daysLater) {
  const day = new Date(`${input.value}T00:00`);
  day.setDate(day.getDate() + daysLater);
  return day.toISOString();
}

export function reportView() {
  const [first, last] = [dateInput(6), dateInput(0)];
  const by = el(
    "select",
    {},
    Object.keys(COLUMNS).map((value) => el("option", {}, value)),
  );
  const [body, trouble] = [el("div"), el("div.state")];
  const query = () => ({ from: midnight(first, 0), to: midnight(last, 1), by: by.value });
  const form = el(
    "form.period",
    { onchange: refresh, "aria-label": "Period" },
    field("First day", first),
    field("Last day", last),
    field("By", by),
  );

  function refresh() {
    if (form.checkValidity()) load(body, "Adding up…", () => get("period-report", query()), render);
  }

  async function save() {
    if (!form.reportValidity()) return;
    try {
      const href = URL.createObjectURL(
        await getFile("period-report", { ...query(), format: "csv" }),
      );
      el("a", {
        href,
        download: `voltway-by-${by.value}-${first.value}-${last.value}.csv`,
      }).click();
      URL.revokeObjectURL(href);
      fill(trouble);
    } catch (error) {
      fill(trouble, failure(error));
    }
  }

  refresh();
  return [heading("Report", button("Export CSV", save)), form, trouble, body];
}

function render({ by, rows, currency }) {
  if (!rows.length) return empty("Nothing in this period", "Try other days.");
  const cells = rows.map((row) => Object.values(COLUMNS[by]).map((cell) => cell(row, currency)));
  const sheet = table(`Report by ${by}`, Object.keys(COLUMNS[by]), cells);
  return [el("div.sheet", { tabindex: 0 }, sheet), el("p.hint", {}, BASIS)];
}
