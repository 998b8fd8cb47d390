// One vehicle, live: its charge, its trip, its events, and a replan on offer.

import { get, pathOf } from "../../api.js";
import { el, fill } from "../../dom.js";
import { clock, dayAndClock, duration, percent } from "../../format.js";
import { clearRoute, drawRoute } from "../../map/route.js";
import { frameVehicles } from "../../map/vehicles.js";
import { empty, failure, settle } from "../../states.js";
import { callsOf } from "../calls.js";
import { callList } from "../itinerary.js";
import { badge, figures, heading, linkTo } from "../parts.js";
import { eventList } from "./events.js";
import { Replan } from "./replan.js";
import { watchFleet } from "./watch.js";

export function vehicleView(id, left) {
  const [summary, plan] = [el("div"), el("div")];
  const [events, showEvents] = eventList();
  let booking = null;
  let version;
  const replan = new Replan(left, {
    onpreview: () => (plan.hidden = true),
    onclose(accepted) {
      plan.hidden = false;
      if (accepted ?? booking) showBooking(accepted ?? booking);
    },
  });

  function showBooking(found, { keepView = false } = {}) {
    booking = replan.booking = found;
    const section = found.visits ? "tours" : "trips";
    const link = el("a", { href: linkTo(section, found.id) }, `Open the ${section.slice(0, -1)}`);
    settle(plan, callList(callsOf(found)), link);
    if (!plan.hidden) drawRoute(found.route, callsOf(found), { keepView });
  }

  /** The trip is read again only when something has happened to it. */
  async function followTrip({ trip, trip_id }, [lastEvent]) {
    const wanted = (version = [trip_id, trip?.depart_at, lastEvent?.id].join());
    if (!trip) {
      booking = replan.booking = null;
      replan.reset();
      clearRoute();
      return settle(plan, empty("No trip", "This vehicle has nothing booked."));
    }
    try {
      const found = await get(pathOf(`${trip.kind}s`, trip_id));
      if (version === wanted && !left.aborted)
        showBooking(found, { keepView: found.id === booking?.id });
    } catch (error) {
      version = null;
      settle(plan, failure(error));
    }
  }

  function show(overview) {
    const vehicle = overview.items.find(({ vehicle_id }) => vehicle_id === id);
    if (!vehicle) return fill(summary, empty("No such vehicle", `${id} is not in the fleet.`));
    const own = overview.events.filter(({ vehicle_id }) => vehicle_id === id);
    if (version === undefined && !vehicle.trip) frameVehicles([vehicle]);
    fill(summary, heading(id, el("span.badges", {}, vehicle.concerns.map(badge))), state(vehicle));
    showEvents(own);
    replan.follow(vehicle);
    if (version !== [vehicle.trip_id, vehicle.trip?.depart_at, own[0]?.id].join())
      followTrip(vehicle, own);
  }

  const back = el("a.back", { href: "#fleet" }, "All vehicles");
  return [back, watchFleet(left, show, id), summary, replan.element, plan, events];
}

function state({ soc_pct, seen_at, trip }) {
  const seen = seen_at ? dayAndClock(seen_at) : "never seen";
  const charge = ["Charge", soc_pct === null ? "–" : percent(soc_pct), seen];
  if (!trip) return figures([charge]);
  const { arrive_at, arrival_soc_pct, late_s } = trip.progress ?? trip;
  return figures([
    charge,
    ["Arrives", clock(arrive_at), late_s >= 60 ? `${duration(late_s)} late` : "as planned"],
    ["On arrival", percent(arrival_soc_pct), `planned ${percent(trip.arrival_soc_pct)}`],
  ]);
}
