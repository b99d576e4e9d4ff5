// The page's entry point: it loads the city, opens the map, and switches between the views.

import { ask, stream } from "./api.js";
import { dispatchView } from "./dispatch.js";
import { $, fillChoices, showBasis } from "./dom.js";
import { CityMap, feature } from "./map.js";
import { planView } from "./plan.js";
import { routeView } from "./route.js";

async function loadZones(map) {
  const zones = [];
  for await (const part of stream("demand/ListZones", {})) {
    zones.push(...part.zones.map((zone) => ({ id: zone.id, geometry: JSON.parse(zone.geometry_geojson) })));
  }
  map.outlines(zones.map((zone) => feature(zone.geometry, { colour: "#b9a88a", width: 0.8, opacity: 0.7 })));
  return zones;
}

fillChoices();
maplibregl.prewarm();
const caller = await ask("caller");
const city = await ask("city");
$("#city-name").textContent = city.name;
$("#generated").hidden = !city.generated;
for (const control of document.querySelectorAll("[data-write]")) control.disabled = !caller.may_write;

const map = await CityMap.open(city);
let loading;
const zones = () => (loading ??= loadZones(map).catch((error) => ((loading = undefined), Promise.reject(error))));
const shared = { map, city, zones, mayWrite: caller.may_write };
const views = { dispatch: dispatchView(shared), route: routeView(shared), plan: planView(shared) };

function showView() {
  const name = Object.hasOwn(views, location.hash.slice(1)) ? location.hash.slice(1) : "dispatch";
  for (const each of Object.keys(views)) {
    $(`#${each}`).hidden = each !== name;
    $(`nav a[href="#${each}"]`).setAttribute("aria-current", each === name);
  }
  map.show(name);
  map.gl.resize();
  views[name].enter();
}

addEventListener("hashchange", showView);
showView();
map.gl.fitBounds(city.bounds, { padding: 20, animate: false });
map.gl.on("click", (event) => views[map.view].click?.(event));
const markReady = () => map.gl.isSourceLoaded("roads") && (document.body.dataset.ready = "true");
map.gl.on("render", markReady);
// These two only add to the picture, and each view reports its own service's failure.
zones().catch(() => {});
ask("traveltime/GetModel", {}).then((model) => showBasis(model.basis), () => {});
