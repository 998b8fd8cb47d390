// Previews a new plan from where a vehicle is, and takes it if the operator accepts.

import { pathOf, post } from "../../api.js";
import { el } from "../../dom.js";
import { clock, nameOf, percent } from "../../format.js";
import { drawRoute } from "../../map/route.js";
import { failure, loading, settle } from "../../states.js";
import { callsOf } from "../calls.js";
import { callList, warnings } from "../itinerary.js";
import { button, table } from "../parts.js";

export class Replan {
  element = el("div.replan", { tabindex: -1, hidden: true });
  /** The trip or tour as it is booked now. */
  booking = null;
  #vehicle;
  #left;
  #listeners;

  /** `onclose` gets the new booking if one was accepted. */
  constructor(left, listeners) {
    [this.#left, this.#listeners] = [left, listeners];
    this.#offer();
  }

  follow(vehicle) {
    if (this.#vehicle && this.#vehicle.trip_id !== vehicle.trip_id) this.reset();
    this.#vehicle = vehicle;
    this.element.hidden = !vehicle.trip;
  }

  reset() {
    this.#offer();
    this.#listeners.onclose(null);
  }

  #offer(note) {
    const preview = button("Preview a replan", () => this.#preview(), "primary");
    settle(this.element, note, preview);
  }

  #preview() {
    this.#ask("Planning…", { dry_run: true }, (proposed) => {
      const calls = callsOf(proposed);
      this.#listeners.onpreview();
      drawRoute(proposed.route, calls, { others: this.booking ? [this.booking.route] : [] });
      const accept = button("Accept replan", () => this.#accept(), "primary");
      const keep = button("Keep the old plan", () => this.reset());
      settle(
        this.element,
        comparison(this.#vehicle.trip, this.booking, proposed.route),
        el("div.actions", {}, accept, keep),
        warnings(proposed.route),
        callList(calls),
      );
      this.element.querySelector(".actions").scrollIntoView({ block: "nearest" });
    });
  }

  #accept() {
    this.#ask("Replanning…", {}, (booking) => {
      const arrival = clock(booking.route.arrive_at);
      this.#offer(el("p.done", { role: "status" }, `Replanned, to arrive at ${arrival}.`));
      this.#listeners.onclose(booking);
    });
  }

  async #ask(text, more, use) {
    const { trip, trip_id } = this.#vehicle;
    const isTour = trip.kind === "tour";
    const path = `${pathOf(`${trip.kind}s`, trip_id)}/${isTour ? "progress" : "replan"}`;
    const isWanted = () => !this.#left.aborted && this.#vehicle.trip_id === trip_id;
    this.element.focus({ preventScroll: true });
    settle(this.element, loading(text));
    try {
      const served = isTour && { served: trip.served };
      const answer = await post(path, { ...this.#start(), ...served, ...more });
      if (isWanted()) use(answer);
    } catch (error) {
      if (!isWanted()) return;
      this.#offer(failure(error));
      this.#listeners.onclose(null);
    }
  }

  /** A vehicle that has not been seen on its route is replanned from where that starts. */
  #start() {
    const { position, soc_pct, seen_at, trip } = this.#vehicle;
    const start = this.booking && callsOf(this.booking)[0];
    const isSeen = position && (trip.progress || Date.parse(seen_at) >= Date.parse(trip.depart_at));
    const leaves = Date.parse(isSeen ? seen_at : trip.depart_at);
    return {
      position: isSeen ? position : { lat: start?.lat, lon: start?.lon },
      soc_pct: (isSeen ? soc_pct : null) ?? this.booking?.route.legs[0]?.departure_soc_pct,
      at: leaves > Date.now() ? new Date(leaves).toISOString() : null,
    };
  }
}

function comparison(trip, booking, route) {
  const now = trip.progress ?? trip;
  const isAhead = ({ reservation }) => reservation?.status !== "fulfilled";
  const names = (stops) => stops.map(nameOf).join(", ") || "None";
  return table(
    "Replan",
    ["", "Old plan", "New plan"],
    [
      ["Arrives", clock(now.arrive_at), clock(route.arrive_at)],
      ["With", percent(now.arrival_soc_pct), percent(route.arrival_soc_pct)],
      ["Stops", names(booking?.route.stops.filter(isAhead) ?? []), names(route.stops)],
    ],
  );
}
