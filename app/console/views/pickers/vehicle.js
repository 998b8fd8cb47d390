// Picks a vehicle model. There may be thousands.

import { get, pathOf } from "../../api.js";
import { nameOf, number } from "../../format.js";
import { ComboBox } from "./combo-box.js";

const MAX_SHOWN = 50;

export class VehiclePicker extends ComboBox {
  constructor(usualId) {
    super("Vehicle", "Search by make or model");
    /** The chosen model's id, or null while what is typed names none. */
    this.id = this.input.value = usualId;
    this.input.addEventListener("click", () => this.isOpen || this.search());
    // If its name cannot be had, the model's id stays in the box, and works as well.
    get(pathOf("vehicles", usualId)).then(
      (model) => this.id === usualId && this.take(model),
      () => {},
    );
  }

  find(text) {
    return get("vehicles", { q: this.id ? "" : text, limit: MAX_SHOWN });
  }

  describe(model) {
    return [nameOf(model), `${number(model.battery_kwh)} kWh`];
  }

  typed() {
    this.id = null;
    this.input.setCustomValidity("Choose a model from the list.");
    return true;
  }

  take(model) {
    this.id = model.id;
    this.input.value = nameOf(model);
    this.input.setCustomValidity("");
  }
}
