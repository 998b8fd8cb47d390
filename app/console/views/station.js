// One station: what was learned beside what is rated, and its reservations.

import { get, pathOf } from "../api.js";
import { el, fill } from "../dom.js";
import { count, duration, equipment, fastestKw, nameOf, power } from "../format.js";
import { refreshLayer } from "../map/map.js";
import { markStation } from "../map/stations.js";
import { load } from "../states.js";
import { backTo, badge, button, heading, table } from "./parts.js";
import { reservationsOf } from "./reservations.js";
import { stationForm } from "./station-form.js";

export function stationView(id, query, left) {
  const path = pathOf("stations", id);
  const body = el("div", { tabindex: -1 });
  const ask = () => Promise.all([get(path), get(`${path}/estimate`)]);
  const show = () => load(body, "Loading the station…", ask, render);

  function edit(station) {
    const form = stationForm(station, (isChanged) => {
      if (isChanged) refreshLayer("stations");
      body.focus();
      show();
    });
    fill(body, heading(nameOf(station)), form);
    form.elements[0].focus();
  }

  function render([station, estimate]) {
    if (!left.aborted) markStation(station, left);
    const facts = [
      station.operator,
      equipment(station),
      `Open ${station.opening_hours ?? "24/7"}`,
      station.reservable ? "Honours reservations" : "Reservations not guaranteed",
    ];
    return [
      heading(nameOf(station), badge(station.status)),
      el("p.hint", {}, facts.filter(Boolean).join(" · ")),
      el(
        "div.actions",
        {},
        planLink(station, "origin", "Start here"),
        planLink(station, "destination", "End here"),
        button("Edit", () => edit(station)),
      ),
      el("h3", {}, "Wait and power"),
      comparison(station, estimate),
      reservationsOf(station, Date.parse(query.get("at")) || Date.now()),
    ];
  }

  show();
  return [backTo("stations"), body];
}

const planLink = ({ lat, lon }, end, label) =>
  el("a.button", { href: `#plan?${new URLSearchParams({ end, lat, lon })}` }, label);

function comparison(station, { observations, wait_s, power_kw }) {
  const [name, ratedKw] = station.chargers.length
    ? ["Power", fastestKw(station)]
    : ["Recharge", station.swap.recharge_kw];
  const titles = ["", "Rated", observations ? "Learned" : "Assumed", "90% interval"];
  const line = (title, rated, { mean, low, high }, unit) => [
    title,
    rated,
    el("strong", {}, unit(mean)),
    `${unit(low)} – ${unit(high)}`,
  ];
  const basis = observations
    ? `From ${count(observations, "reported stop")}. The wait is the mean over the day.`
    : "No stop has been reported here yet, so plans use these assumptions.";
  return [
    table("Wait and power", titles, [
      line("Wait", "None", wait_s, duration),
      line(name, power(ratedKw), power_kw, power),
    ]),
    el("p.hint", {}, basis),
  ];
}
