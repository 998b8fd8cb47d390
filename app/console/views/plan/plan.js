// Plans a trip and books it, or shows a range. The form and its answer outlast a change of view.

import { post } from "../../api.js";
import { el, fill } from "../../dom.js";
import { count, distance, duration, money, percent } from "../../format.js";
import { onPick } from "../../map/map.js";
import { ontoRoad } from "../../map/roads.js";
import { clearRoute, drawRange, drawRoute, markCalls } from "../../map/route.js";
import { empty, load, settle } from "../../states.js";
import { bookingForm } from "../booking-form.js";
import { tripCalls } from "../calls.js";
import { itinerary } from "../itinerary.js";
import { button } from "../parts.js";
import { PlanForm } from "./form.js";

const ENDS = { origin: "A", destination: "B" };
const DEMO_TRIP = {
  origin: { name: "Tucson", lat: 32.222, lon: -110.974 },
  destination: { name: "Flagstaff", lat: 35.198, lon: -111.651 },
};

const result = el("div.result", { "aria-live": "polite" });
let form;
let drawAnswer = null;
let isDemo;
let left;

export function planView(network, query, leftSignal) {
  [isDemo, left] = [network.demo, leftSignal];
  if (!form) {
    form = new PlanForm({ onchange: forgetAnswer, onsubmit: quote, onrange: range });
    forgetAnswer();
  }
  onPick({ point: (latlng) => pick(ontoRoad(latlng)), station: pickStation });
  draw();
  if (Object.hasOwn(ENDS, query.get("end"))) {
    history.replaceState(null, "", "#plan");
    const point = { lat: Number(query.get("lat")), lon: Number(query.get("lon")) };
    queueMicrotask(() => setPoints({ [query.get("end")]: point }));
  }
  return [el("h2.unseen", {}, "Plan a trip"), form.element, result];
}

const isGiven = (end) => Boolean(form.ends[end].input.value.trim());
const hasBothEnds = () => isGiven("origin") && isGiven("destination");

/** Clicks set the start, then the end, and then begin again. */
function pick(point) {
  if (!isGiven("origin")) setPoints({ origin: point });
  else if (!isGiven("destination")) setPoints({ destination: point });
  else setPoints({ origin: point, destination: null });
}

/** Stations can cover a map, so one is a point like any other until both ends are set. */
function pickStation(station) {
  if (hasBothEnds()) return false;
  pick(station);
  return true;
}

function setPoints(points) {
  for (const [end, point] of Object.entries(points)) form.ends[end].choose(point);
  if (hasBothEnds()) form.element.requestSubmit();
}

function forgetAnswer() {
  drawAnswer = null;
  const example = isDemo && button("Try Tucson to Flagstaff", () => setPoints(DEMO_TRIP));
  const how = "Type a town, a street or a station, or click the map.";
  const advice = !isGiven("origin")
    ? empty("Where from?", how, example)
    : !isGiven("destination")
      ? empty("Where to?", how)
      : empty("Ready to plan", "Choose Plan route to see the stops and the charge.");
  settle(result, advice);
  draw();
}

function draw() {
  if (left.aborted) return;
  if (drawAnswer) return drawAnswer();
  clearRoute();
  const ends = Object.entries(ENDS).filter(([end]) => form.ends[end].point);
  markCalls(ends.map(([end, mark]) => ({ ...form.ends[end].point, kind: "end", mark })));
}

/** On a small screen the answer would lie below the form, out of sight. */
async function answer(text, ask, render) {
  forgetAnswer();
  const loaded = load(result, text, ask, render);
  result.scrollIntoView({ block: "nearest" });
  await loaded;
  result.scrollIntoView({ block: "nearest" });
}

function quote() {
  // With one seed, the booking explores as the quote did, and so takes the same stops.
  const [seed] = crypto.getRandomValues(new Uint32Array(1));
  async function ask() {
    const request = { ...(await form.request()), seed, include: ["profile", "steps"] };
    return [request, await post("routes", { ...request, alternatives: form.alternatives })];
  }
  answer("Planning…", ask, ([request, best]) =>
    offer(request, [best, ...(best.alternatives ?? [])]),
  );
}

function offer(request, routes) {
  const details = el("div.result");
  const choices = routes.map((route) =>
    el(
      "button.choice",
      { type: "button", onclick: () => choose(route) },
      el("strong", {}, duration(route.duration_s)),
      el("small", {}, distance(route.distance_m)),
      el("small", {}, count(route.stops.length, "stop")),
      el("small", {}, money(route.cost)),
    ),
  );
  let chosen;

  function choose(route) {
    chosen = route;
    const calls = tripCalls(route, form.names);
    choices.forEach((choice, at) => choice.setAttribute("aria-pressed", routes[at] === route));
    fill(details, itinerary(route, calls));
    drawAnswer = () => drawRoute(route, calls, { others: routes.filter((r) => r !== route) });
    draw();
  }

  choose(routes[0]);
  return [
    routes.length > 1
      ? el("div.choices", { role: "group", "aria-label": "Routes" }, choices)
      : form.alternatives > 0 && el("p.hint", {}, "No other route is nearly as good."),
    details,
    bookingForm("trips", () => ({ ...request, choice: chosen.choice }), { onbooked: forgetAnswer }),
  ];
}

function range() {
  async function ask() {
    const request = await form.start();
    const oneWay = await post("range", request);
    return [request, oneWay, await post("range", { ...request, round_trip: true })];
  }
  answer("Finding the range…", ask, ([{ origin, soc_pct }, ...areas]) => {
    drawAnswer = () => drawRange(origin, areas);
    draw();
    return areas[0].geometry.coordinates.length
      ? empty(
          `The range on ${percent(soc_pct)}`,
          "The shaded roads are in reach with no stop. From the darker ones, it also gets back.",
        )
      : empty("No range", "This charge reaches no road without going below the reserve.");
  });
}
