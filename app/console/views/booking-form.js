// Books a trip or a tour under a vehicle's name, and then opens it.

import { post } from "../api.js";
import { el, fill } from "../dom.js";
import { failure, loading } from "../states.js";
import { field, linkTo } from "./parts.js";

let lastName = "";

/** `makeRequest` may be slow and may fail. `fields` are those of the request, if it has any. */
export function bookingForm(section, makeRequest, { fields, onbooked } = {}) {
  const noun = section.slice(0, -1);
  // One key for each request: pressing again after a lost answer cannot book twice.
  const keys = new Map();
  const outcome = el("div");
  const submit = el("button.primary", {}, `Book ${noun}`);
  const name = el("input", {
    required: true,
    maxlength: 200,
    placeholder: "Such as van-7",
    value: lastName,
    oninput: () => (lastName = name.value),
  });

  async function onsubmit(event) {
    event.preventDefault();
    submit.disabled = true;
    fill(outcome, loading("Booking…"));
    try {
      const request = { ...(await makeRequest()), vehicle_id: name.value.trim() };
      const written = JSON.stringify(request);
      if (!keys.has(written))
        keys.set(written, crypto.getRandomValues(new Uint32Array(4)).join("-"));
      const booking = await post(section, request, { "Idempotency-Key": keys.get(written) });
      onbooked?.();
      location.hash = linkTo(section, booking.id);
    } catch (error) {
      fill(outcome, failure(error));
      submit.disabled = false;
      submit.focus();
    }
  }

  const controls = el("div.inline", {}, field("Fleet name of the vehicle", name), submit);
  const attributes = { onsubmit, "aria-label": `Book this ${noun}` };
  return fields
    ? el("form", attributes, fields, el("div.book", {}, outcome, controls))
    : el("form.book", attributes, outcome, controls);
}
