// The list of trips, or of tours, latest first.

import { get } from "../api.js";
import { el } from "../dom.js";
import { count, dayAndClock, distance, duration, words } from "../format.js";
import { empty, load } from "../states.js";
import { badge, button, field, heading, linkTo, row } from "./parts.js";

const STATUSES = ["booked", "needs_replan", "completed", "cancelled", "expired"];
const PAGE = 25;
const ADVICE = {
  trips: () => [el("a", { href: "#plan" }, "Plan one"), ", and book it."],
  tours: () => ["Choose New tour, and paste a table of customers."],
};

export function bookingsView(section) {
  const list = el("div");
  const options = STATUSES.map((value) => el("option", { value }, words(value)));
  const status = el("select", { onchange: refresh }, el("option", { value: "" }, "Any"), options);
  const vehicle = el("input", {
    type: "search",
    maxlength: 200,
    placeholder: "Any",
    onchange: refresh,
  });

  function refresh() {
    showPage(list, section, { status: status.value, vehicle_id: vehicle.value.trim() });
  }

  const create = section === "tours" && el("a.button", { href: "#tours/new" }, "New tour");
  refresh();
  return [
    heading(words(section), el("div.actions", {}, button("Refresh", refresh), create)),
    el("div.fields", {}, field("Status", status), field("Fleet name", vehicle)),
    list,
  ];
}

function showPage(holder, section, query) {
  return load(
    holder,
    `Loading ${section}…`,
    () => get(section, { ...query, limit: PAGE }),
    (page) => {
      if (!page.items.length) {
        return query.status || query.vehicle_id
          ? empty(`No ${section} match`, "Try another status or name.")
          : empty(`No ${section} yet`, ADVICE[section]());
      }
      const rest = el(
        "div.rest",
        {},
        button("Show more", async () => {
          await showPage(rest, section, { ...query, cursor: page.next_cursor });
          rest.querySelector("a, button")?.focus();
        }),
      );
      return [
        el(
          "ul.rows",
          {},
          page.items.map((item) => entry(section, item)),
        ),
        page.next_cursor && rest,
      ];
    },
  );
}

function entry(section, { id, vehicle_id, status, route, visits }) {
  const calls = visits
    ? count(visits.filter((visit) => visit.kind === "customer").length, "customer")
    : count(route.stops.length, "stop");
  const facts = [
    dayAndClock(route.depart_at),
    distance(route.distance_m),
    duration(route.duration_s),
    calls,
  ];
  return row(linkTo(section, id), vehicle_id, badge(status), facts.join(" · "));
}
