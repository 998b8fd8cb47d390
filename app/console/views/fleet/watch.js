// Asks for the fleet's overview again and again, and keeps the map in step with it.

import { get } from "../../api.js";
import { el, fill } from "../../dom.js";
import { clearVehicles, drawVehicles } from "../../map/vehicles.js";
import { failure, loading } from "../../states.js";

const REST_MS = 2_000;
const MAX_VEHICLES = 5_000;

/** Calls `show` with each overview until `left`. Returns the element that says what is amiss. */
export function watchFleet(left, show, chosenId) {
  const state = el("div.state", {}, loading("Loading the fleet…"));
  let timer;

  async function update() {
    clearTimeout(timer);
    const began = performance.now();
    try {
      if (!document.hidden) {
        const overview = await wholeOverview();
        if (left.aborted) return;
        const cut = `Only the first ${MAX_VEHICLES} vehicles are shown.`;
        fill(state, overview.next_cursor && el("p.warning", {}, cut));
        drawVehicles(overview.items, chosenId);
        show(overview);
      }
    } catch (error) {
      const needsKey = [401, 403].includes(error.status);
      fill(state, failure(error, needsKey && update));
      if (needsKey) return;
    }
    // A large fleet or a busy server is asked less often.
    const restMs = Math.max(REST_MS, 3 * (performance.now() - began));
    if (!left.aborted) timer = setTimeout(update, restMs);
  }

  left.addEventListener("abort", () => {
    clearTimeout(timer);
    clearVehicles();
  });
  update();
  return state;
}

async function wholeOverview() {
  const items = [];
  let page;
  do {
    page = await get("overview", { limit: 1000, cursor: page?.next_cursor });
    items.push(...page.items);
  } while (page.next_cursor && items.length < MAX_VEHICLES);
  return { ...page, items };
}
