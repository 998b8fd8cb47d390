// The fields of a trip, and the request that they make.

import { el } from "../../dom.js";
import { words } from "../../format.js";
import { button, check, field, instantIn, numberInput, timeInput } from "../parts.js";
import { PlacePicker } from "../pickers/place.js";
import { VehiclePicker } from "../pickers/vehicle.js";

const AVOIDABLE = ["tolls", "motorways", "ferries", "unpaved"];
const FEWER_STOPS_PENALTY_S = 1_800;
const ALTERNATIVES = 2;
const MAX_VIA = 10;

const checkbox = (value) => el("input", { type: "checkbox", value });

export class PlanForm {
  ends = { origin: new PlacePicker("From"), destination: new PlacePicker("To") };
  #via = [];
  #viaList = el("div.state.via");
  #addVia = button("Add a via point", () => this.#newVia(), "link");
  #vehicle = new VehiclePicker("car-60kwh");
  #numbers = {
    soc_pct: numberInput(50, 0, 100),
    reserve_pct: numberInput(10, 0, 100),
    payload_kg: numberInput(0, 0, 100_000),
    temperature_c: numberInput(20, -60, 60),
  };
  #time = timeInput();
  #timeMeans = el(
    "select",
    {},
    el("option", { value: "depart_at" }, "Depart at"),
    el("option", { value: "arrive_by" }, "Arrive by"),
  );
  #objective = el(
    "select",
    {},
    ["time", "energy", "cost"].map((value) => el("option", { value }, `Least ${value}`)),
  );
  #avoid = AVOIDABLE.map(checkbox);
  #fewerStops = checkbox();
  #alternatives = checkbox();
  #more = el(
    "details",
    {},
    el("summary", {}, "More options"),
    el(
      "div.fields",
      {},
      field("Timing", this.#timeMeans),
      field("Time (now, if empty)", this.#time),
      field("Aim", this.#objective),
      field("Reserve, %", this.#numbers.reserve_pct),
      field("Payload, kg", this.#numbers.payload_kg),
      field("Temperature, °C", this.#numbers.temperature_c),
    ),
    el(
      "fieldset.checks",
      {},
      el("legend", {}, "Avoid"),
      this.#avoid.map((box) => check(words(box.value), box)),
    ),
  );

  constructor({ onchange, onsubmit, onrange }) {
    this.element = el(
      "form",
      { "aria-label": "Plan a trip" },
      el("div.fields", {}, this.ends.origin.element, this.ends.destination.element),
      this.#viaList,
      el("div.fields.uneven", {}, this.#vehicle.element, field("Charge, %", this.#numbers.soc_pct)),
      el(
        "div.checks",
        {},
        check("Fewer stops", this.#fewerStops),
        check("Alternatives", this.#alternatives),
        this.#addVia,
      ),
      this.#more,
      el(
        "div.actions",
        {},
        el("button.primary", {}, "Plan route"),
        button("Show range", () => this.#isValidBut(this.ends.destination.input) && onrange()),
      ),
    );
    for (const name of ["input", "chosen"]) this.element.addEventListener(name, onchange);
    this.element.addEventListener("submit", (event) => {
      event.preventDefault();
      onsubmit();
    });
    // The browser cannot point at a field that is folded away.
    this.#more.addEventListener("invalid", () => (this.#more.open = true), true);
  }

  #isValidBut(ignored) {
    return [...this.element.elements].every((each) => each === ignored || each.reportValidity());
  }

  #newVia() {
    const picker = new PlacePicker("Via");
    const changed = (via) => {
      this.#via = via;
      this.#addVia.hidden = via.length >= MAX_VIA;
      this.element.dispatchEvent(new Event("chosen"));
    };
    const remove = button("Remove", () => {
      line.remove();
      changed(this.#via.filter((other) => other !== picker));
      this.#addVia.focus();
    });
    const line = el("div.inline", {}, picker.element, remove);
    this.#viaList.append(line);
    changed([...this.#via, picker]);
    picker.input.focus();
  }

  /** The names of the via points and the ends, for the calls of a route. */
  get names() {
    const textOf = (picker) => picker.input.value;
    const [origin, destination] = Object.values(this.ends).map(textOf);
    return { origin, destination, via: this.#via.map(textOf) };
  }

  get alternatives() {
    return this.#alternatives.checked ? ALTERNATIVES : 0;
  }

  /** What a range and a trip both ask for. */
  async start() {
    const numbers = Object.entries(this.#numbers).map(([name, box]) => [name, box.valueAsNumber]);
    return {
      origin: await this.ends.origin.resolve(),
      vehicle: this.#vehicle.id,
      objective: this.#objective.value,
      avoid: this.#avoid.filter((box) => box.checked).map((box) => box.value),
      depart_at: this.#timeMeans.value === "depart_at" ? instantIn(this.#time) : null,
      ...Object.fromEntries(numbers),
    };
  }

  async request() {
    return {
      ...(await this.start()),
      destination: await this.ends.destination.resolve(),
      via: await Promise.all(this.#via.map((picker) => picker.resolve())),
      stop_penalty_s: this.#fewerStops.checked ? FEWER_STOPS_PENALTY_S : null,
      [this.#timeMeans.value]: instantIn(this.#time),
    };
  }
}
