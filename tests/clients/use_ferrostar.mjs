// Has Ferrostar's core drive a route from its first step to its last, and prints what it told.
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";

const [folder, url] = process.argv.slice(2);
const core = await import(pathToFileURL(`${folder}/ferrostar_bg.js`));
const wasm = readFileSync(`${folder}/ferrostar_bg.wasm`);
const { instance } = await WebAssembly.instantiate(wasm, { "./ferrostar_bg.js": core });
core.__wbg_set_wasm(instance.exports);
instance.exports.__wbindgen_start();

const answer = new Uint8Array(await (await fetch(url)).arrayBuffer());
const [route] = new core.RouteAdapter(url, "auto").parseResponse(answer);
const controller = new core.NavigationController(route, {
  stepAdvance: {
    RelativeLineStringDistance: {
      minimumHorizontalAccuracy: 25,
      specialAdvanceConditions: { AdvanceAtDistanceFromEnd: 10 },
    },
  },
  routeDeviationTracking: {
    StaticThreshold: { minimumHorizontalAccuracy: 25, maxAcceptableDeviation: 500 },
  },
  snappedLocationCourseFiltering: "Raw",
});

let simulation = core.locationSimulationFromRoute(route, 100, "None");
const locations = [simulation.current_location];
while (simulation.remaining_locations.length) {
  simulation = core.advanceLocationSimulation(simulation);
  locations.push(simulation.current_location);
}
// The vehicle then stands at its destination, where the last step has no length.
locations.push(locations.at(-1));

const [shown, spoken] = [new Set(), new Set()];
let [state, strayed] = [controller.getInitialState(locations[0]), false];
for (const location of locations) {
  if (!state.Navigating) break;
  const { visualInstruction, spokenInstruction, deviation } = state.Navigating;
  if (visualInstruction) shown.add(visualInstruction.primaryContent.text);
  if (spokenInstruction) spoken.add(spokenInstruction.text);
  strayed ||= deviation !== "NoDeviation";
  state = controller.updateUserLocation(location, state);
}
console.log(JSON.stringify({ state, strayed, shown: [...shown], spoken: [...spoken] }));
