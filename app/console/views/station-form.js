// Edits a station. What the form does not show, such as its tariff, stays as it is.

import { get, pathOf, put } from "../api.js";
import { el, fill } from "../dom.js";
import { plugs } from "../format.js";
import { failure } from "../states.js";
import { button, check, field, numberInput } from "./parts.js";

const textInput = (value, maxlength, placeholder) => el("input", { value, maxlength, placeholder });
const countInput = (value) => Object.assign(numberInput(value, 0, 10_000), { step: 1 });

/** `onclose` is told whether the station was changed. */
export function stationForm(station, onclose) {
  const name = textInput(station.name, 500);
  const operator = textInput(station.operator, 500);
  const hours = textInput(station.opening_hours, 2_000, "Always, or Mo-Fr 08:00-18:00");
  const inService = el("input", { type: "checkbox", checked: station.status === "available" });
  const reservable = el("input", { type: "checkbox", checked: station.reservable });
  const pools = station.chargers.map((charger) => ({
    charger,
    kw: numberInput(charger.kw, 0.1, 5_000),
    count: countInput(charger.count),
  }));
  const batteries = station.swap && countInput(station.swap.batteries);
  const outcome = el("div.state");

  const edited = () => ({
    name: name.value.trim(),
    operator: operator.value.trim() || null,
    opening_hours: hours.value.trim() || null,
    status: inService.checked ? "available" : "out_of_service",
    reservable: reservable.checked,
    chargers: pools.map(({ charger, kw, count }) => ({
      ...charger,
      kw: kw.valueAsNumber,
      count: count.valueAsNumber,
    })),
    swap: station.swap && { ...station.swap, batteries: batteries.valueAsNumber },
  });

  async function onsubmit(event) {
    event.preventDefault();
    const path = pathOf("stations", station.id);
    // Only what was changed here is written over what someone else may have changed meanwhile.
    const changes = Object.entries(edited()).filter(
      ([part, value]) => JSON.stringify(value) !== JSON.stringify(station[part]),
    );
    try {
      await put(path, { ...(await get(path)), ...Object.fromEntries(changes) });
      onclose(true);
    } catch (error) {
      fill(outcome, failure(error));
    }
  }

  return el(
    "form",
    { onsubmit, "aria-label": "Edit the station" },
    el("div.fields", {}, field("Name", name), field("Operator", operator)),
    field("Opening hours", hours),
    pools.map(({ charger, kw, count }) => {
      const kind = plugs(charger.connectors);
      return el("div.fields", {}, field(`${kind}, kW`, kw), field(`${kind}, points`, count));
    }),
    batteries && field("Batteries to swap", batteries),
    el("div.checks", {}, check("In service", inService), check("Honours reservations", reservable)),
    el("p.hint", {}, "Reservations that no longer fit are moved or cancelled."),
    outcome,
    el(
      "div.actions",
      {},
      el("button.primary", {}, "Save station"),
      button("Cancel", () => onclose(false)),
    ),
  );
}
