// Books a tour from a table of customers that is pasted or uploaded.

import { el, fill } from "../../dom.js";
import { count, number } from "../../format.js";
import { failure } from "../../states.js";
import { bookingForm } from "../booking-form.js";
import { backTo, field, heading, instantIn, numberInput, timeInput } from "../parts.js";
import { PlacePicker, bestPlace } from "../pickers/place.js";
import { VehiclePicker } from "../pickers/vehicle.js";
import { customersIn, textOf } from "./table.js";

const MAX_CUSTOMERS = 300;
const EXAMPLE = "name,place,demand_kg,service_min\nBakery,Casa Grande,300,10\nRanch,Buckeye,350,5";

export function newTourView(network) {
  const depot = new PlacePicker("Depot");
  const vehicle = new VehiclePicker("ford-e-transit");
  const [charge, capacity] = [numberInput(90, 0, 100), numberInput(900, 1, 100_000)];
  const departure = timeInput();
  const reading = el("div.state", { "aria-live": "polite" });
  const table = el("textarea", {
    required: true,
    rows: 6,
    wrap: "off",
    maxlength: 1_000_000,
    placeholder: network.demo ? EXAMPLE : "name,lat,lon,demand_kg,service_min",
    oninput: review,
  });
  const file = el("input", { type: "file", accept: ".csv,.tsv,.txt", onchange: upload });

  function read() {
    const customers = customersIn(table.value, instantIn(departure) ?? Date.now());
    if (customers.length > MAX_CUSTOMERS)
      throw new Error(`A tour may have ${MAX_CUSTOMERS} customers, not ${customers.length}.`);
    return customers;
  }

  function review() {
    try {
      const customers = read();
      const kg = number(customers.reduce((sum, { demand_kg }) => sum + demand_kg, 0));
      fill(reading, el("p.done", {}, `${count(customers.length, "customer")}, ${kg} kg`));
    } catch (error) {
      fill(reading, table.value !== "" && el("p.warning", {}, error.message));
    }
  }

  async function upload() {
    try {
      if (file.files.length) table.value = await textOf(file.files[0]);
      review();
    } catch (error) {
      fill(reading, failure(error));
    }
  }

  async function request() {
    const customers = [];
    for (const customer of read()) customers.push(await located(customer));
    return {
      depot: await depot.resolve(),
      vehicle: vehicle.id,
      soc_pct: charge.valueAsNumber,
      capacity_kg: capacity.valueAsNumber,
      depart_at: instantIn(departure),
      include: ["profile"],
      customers,
    };
  }

  const columns = "name; lat and lon, or place; demand_kg; service_min; opens; closes";
  const fields = [
    el("div.fields", {}, depot.element, field("Depart (now, if empty)", departure)),
    vehicle.element,
    el("div.fields", {}, field("Charge, %", charge), field("Capacity, kg", capacity)),
    field("Customers", table),
    el("p.hint", {}, `Paste cells under a header. Columns: ${columns}.`),
    field("Or upload a CSV file", file),
    reading,
  ];
  return [backTo("tours"), heading("New tour"), bookingForm("tours", request, { fields })];
}

async function located({ row, place, ...customer }) {
  if (!place) return customer;
  try {
    const { lat, lon } = await bestPlace(place);
    return { ...customer, lat, lon };
  } catch (error) {
    throw new Error(`Row ${row}: ${error.message}`);
  }
}
