// Road closures: drawing one, and listing those in force.

import { ask, follow } from "./api.js";
import { $, el, fill, kilometres, showBasis } from "./dom.js";
import { COLOURS, line, point, polygon } from "./map.js";

export function closures({ map, mayWrite }, guarded, onChange) {
  const drawAreas = map.add("", "closures", "fill");
  const drawSpots = map.add("", "closure-spots", "circle");
  const drawDraft = map.add("dispatch", "closure-draft", "line");
  let draft = { lat: [], lon: [] };

  function row(each) {
    const until = new Date(each.expire_time).toLocaleTimeString([], { hour: "2-digit", minute: "2-digit" });
    const facts = `${each.closed ? "Closed" : "Slowed"}: ${kilometres(each.road_meters)} of road, until ${until}`;
    const onclick = guarded(() => ask("traveltime/DeleteCondition", { id: each.id }));
    const name = [each.reason, ...each.road_names.slice(0, 2)].filter(Boolean).join(", ");
    return el("li", {}, el("span", { className: "grow" }, name, el("small", {}, facts)), el("button", { onclick, disabled: !mayWrite }, "Reopen"));
  }

  function show({ heartbeat, conditions, basis }) {
    showBasis(basis);
    if (heartbeat) return;
    const look = (each) => ({ colour: COLOURS.purple, opacity: 0.45, radius: 7, label: each.reason });
    drawAreas(conditions.filter((each) => each.polygon).map((each) => polygon(each.polygon, look(each))));
    drawSpots(conditions.filter((each) => each.point).map((each) => point(each.point.center, look(each))));
    fill($("#closures"), conditions.length && [el("h2", {}, "Closures"), el("ul", { className: "rows" }, conditions.map(row))]);
    setTimeout(onChange, 300); // Routing hears of it a moment later.
  }

  const lose = () => fill($("#closures"), el("p", { className: "problem" }, "The traveltime service is not available, so closures may have changed."));
  follow("traveltime/WatchConditions", () => ({}), show, lose);

  return {
    addCorner({ lat, lon }) {
      draft = { lat: [...draft.lat, lat], lon: [...draft.lon, lon] };
      const ring = { lat: [...draft.lat, draft.lat[0]], lon: [...draft.lon, draft.lon[0]] };
      drawDraft([line(ring, { colour: COLOURS.purple, width: 3 })]);
    },
    discard() {
      draft = { lat: [], lon: [] };
      drawDraft([]);
    },
    finish: guarded(() => {
      const one = draft.lat.length === 1 && { point: { center: { lat: draft.lat[0], lon: draft.lon[0] } } };
      const condition = { ...(one || { polygon: { outline: draft } }), closed: true, ttl: "7200s", reason: "Closed from the console" };
      return ask("traveltime/SetCondition", { condition });
    }),
  };
}
