// One trip or tour, which can be cancelled.

import { get, pathOf, post } from "../api.js";
import { el, fill } from "../dom.js";
import { count, dayAndClock } from "../format.js";
import { drawRoute } from "../map/route.js";
import { load } from "../states.js";
import { callsOf } from "./calls.js";
import { itinerary } from "./itinerary.js";
import { backTo, badge, button, heading } from "./parts.js";

const OPEN = ["booked", "needs_replan"];

export function bookingView(section, id, left) {
  const path = pathOf(section, id);
  const noun = section === "tours" ? "tour" : "trip";
  const body = el("div", { tabindex: -1 });

  function render(booking) {
    const { route, status, served } = booking;
    const calls = callsOf(booking);
    if (!left.aborted) drawRoute(route, calls);
    const progress = served?.length ? ` · ${count(served.length, "customer")} served` : "";
    return [
      heading(booking.vehicle_id, badge(status)),
      el("p.hint", {}, `Departure ${dayAndClock(route.depart_at)}${progress}`),
      itinerary(route, calls),
      OPEN.includes(status) && cancelling(noun, cancel),
      el("p.hint", {}, "Id ", el("code", {}, booking.id)),
    ];
  }

  function cancel() {
    body.focus();
    load(body, "Cancelling…", () => post(`${path}/cancel`), render);
  }

  load(body, `Loading the ${noun}…`, () => get(path), render);
  return [backTo(section), body];
}

/** Asks once more, since freed units may be taken at once. */
function cancelling(noun, cancel) {
  const holder = el("div.actions");
  const show = (...children) => fill(holder, children).lastChild.focus();
  const start = button(`Cancel ${noun}`, () =>
    show(
      el("span", {}, "Free its reservations?"),
      button("Yes, cancel", cancel, "danger"),
      button("Keep it", () => show(start)),
    ),
  );
  return fill(holder, start);
}
