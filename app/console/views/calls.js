// The places at which a trip or a tour halts, in one form for the list, the map and the chart.

import {
  coordinates,
  duration,
  money,
  nameOf,
  number,
  percent,
  percentRange,
  plugs,
  power,
} from "../format.js";
import { decodePolyline } from "../map/polyline.js";
import { linkTo } from "./parts.js";

export const callsOf = (booking) =>
  booking.visits ? tourCalls(booking) : tripCalls(booking.route);

/** `names` may name the `origin`, the `destination` and each of the `via` points. */
export function tripCalls(route, names = {}) {
  const via = (names.via ?? []).values();
  const stops = route.stops.values();
  let numbered = 0;
  const calls = route.legs.map((leg) => {
    if (leg.ends_at === "stop") return stopCall(stops.next().value, ++numbered);
    const [lat, lon] = decodePolyline(leg.geometry).at(-1);
    const place = { lat, lon, detail: arrival(leg) };
    if (leg.ends_at === "via") {
      const title = `Via ${via.next().value ?? coordinates(place)}`;
      return { ...place, kind: "customer", mark: ++numbered, title };
    }
    const title = names.destination ?? "Arrive";
    return { ...place, kind: "end", mark: "B", title, at: route.arrive_at };
  });
  return [...startCall(route, names.origin), ...calls];
}

function tourCalls({ route, visits, start_load_kg }) {
  const stops = route.stops.values();
  let numbered = 0;
  const calls = visits.map((visit) => {
    if (visit.kind === "station") return stopCall(stops.next().value, ++numbered);
    const late = visit.late_s ? ` · ${duration(visit.late_s)} late` : "";
    const detail = `${percent(visit.arrival_soc_pct)} · leaves with ${number(visit.load_kg)} kg${late}`;
    const place = { lat: visit.lat, lon: visit.lon, at: visit.arrive_at, detail };
    return visit.kind === "depot"
      ? { ...place, kind: "end", mark: "D", title: "Depot" }
      : { ...place, kind: "customer", mark: ++numbered, title: visit.id, isCustomer: true };
  });
  return [...startCall(route, "Depart", ` · ${number(start_load_kg)} kg`), ...calls];
}

function startCall({ legs: [first], depart_at }, title = "Depart", more = "") {
  if (!first) return [];
  const [lat, lon] = decodePolyline(first.geometry)[0];
  const detail = percent(first.departure_soc_pct) + more;
  return [{ lat, lon, kind: "end", mark: "A", title, at: depart_at, detail }];
}

const arrival = (leg) =>
  `${percent(leg.arrival_soc_pct)}, likely ${percentRange(leg.arrival_soc_range_pct)}`;

function stopCall(stop, mark) {
  const change = `${percent(stop.arrival_soc_pct)} → ${percent(stop.departure_soc_pct)}`;
  return {
    lat: stop.lat,
    lon: stop.lon,
    kind: stop.kind,
    mark,
    title: nameOf(stop),
    href: linkTo("stations", stop.station_id, { at: stop.arrive_at }),
    at: stop.arrive_at,
    detail: `${change} · ${stop.kind} ${duration(stop.service_s)} · wait ${duration(stop.wait_s)}`,
    stationId: stop.station_id,
    supply: [
      stop.power_kw && power(stop.power_kw),
      stop.connector && plugs([stop.connector]),
      stop.cost && money(stop.cost),
    ].filter(Boolean),
    reservation: stop.reservation,
  };
}
