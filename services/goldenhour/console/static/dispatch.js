// The dispatch view: the queue, the fleet on the map, and entering calls.

import { ask, latest } from "./api.js";
import { watchLiveState } from "./live_state.js";
import { callCard, needsOf } from "./call.js";
import { closures } from "./closures.js";
import { coverage, LATE } from "./coverage.js";
import { $, el, figures, fill, reporting } from "./dom.js";
import { hospitalReports } from "./hospitals.js";
import { COLOURS, feature, place, point, polygon } from "./map.js";
import { drawPositions, endedCalls, swapNotices } from "./notices.js";
import { isOverdue, isShort, shortId, status } from "./terms.js";

const ROWS_SHOWN = 100;
const GAP = "#f3cdb3";
const HINTS = {
  call: "Click where the patient is, or press Enter to type the place. Esc goes back.",
  move: "Click where the patient is. Esc goes back.",
  closure: "Click one road, or an area's corners. Then press Enter, or the button again, to close it for two hours.",
};

const isFree = (unit) => unit.in_service && !unit.call_id && unit.position && !unit.position_problem;
const age = (time) => Math.max(0, (Date.now() - Date.parse(time)) / 1000);
const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

export function dispatchView(shared) {
  const { map, city } = shared;
  const guarded = reporting($("#dispatch"));
  const drawGaps = map.add("dispatch", "gaps", "fill", true);
  const live = watchLiveState(hear);
  const link = (id) => el("button", { className: "link", onclick: () => choose(id) }, `call ${shortId(id)}`);
  const card = callCard(shared, live, guarded, link, () => setMode("move"));
  const [swaps, listEnded, drawHospitals] = [swapNotices(shared, live, guarded, link), endedCalls(guarded, link), hospitalReports(live, guarded)];
  const cover = coverage(shared, live, guarded);
  const drawUnits = map.add("dispatch", "units", "circle");
  const drawCalls = map.add("dispatch", "calls", "circle");
  const roads = closures(shared, guarded, () => (card.show(chosen), showGaps()));
  const [gapSignal, rows] = [latest(), new Map()];
  let [chosen, mode, key, isDirty] = [undefined, "", "", false];

  function hear(events) {
    const has = (...kinds) => events.some((event) => kinds.includes(event.kind.replace("EVENT_KIND_", "")));
    isDirty = true;
    if (events.some((event) => event.call) || has("UNIT_CHANGED")) swaps.noteNews();
    if (events.some((event) => event.unit && event.kind !== "EVENT_KIND_UNIT_MOVED")) cover.noteNews();
    if (has("CALL_ENDED", "CALL_REOPENED")) listEnded();
    if (has("HOSPITAL_CHANGED") || events.some((event) => event.call && event.call.id === chosen)) choose(chosen);
  }

  const queue = () => [...live.calls.values()].sort((a, b) =>
    isShort(b) - isShort(a) || isOverdue(b) * !isShort(b) - isOverdue(a) * !isShort(a) || a.priority - b.priority
    || !a.replaces_call_id - !b.replaces_call_id || Date.parse(a.receive_time) - Date.parse(b.receive_time));

  function choose(id) {
    chosen = id;
    card.show(id);
    draw();
  }

  // A row is kept from one drawing to the next, so that a click or the focus is not lost.
  function row(call) {
    if (!rows.has(call.id)) {
      const parts = [el("span"), el("span", { className: "grow" }), el("span", { className: "number" })];
      rows.set(call.id, el("li", {}, el("button", { onclick: () => choose(call.id) }, parts)));
    }
    const button = rows.get(call.id).firstChild;
    const [priority, name, waited] = button.children;
    const flags = [
      call.unit_ids.join(", "), call.units_needed > 1 && isShort(call) && `needs ${call.units_needed - call.assignments.length} more`,
      call.replaces_call_id && "replacement", call.location_problem && "no place", call.possible_duplicate_of && "possible duplicate",
      isOverdue(call) && "overdue",
    ];
    button.className = isOverdue(call) ? "overdue" : "";
    Object.assign(priority, { className: `priority p${call.priority}`, textContent: `P${call.priority}` });
    name.textContent = [`${shortId(call.id)} ${status(call)}`, ...flags].filter(Boolean).join(" · ");
    waited.textContent = clock(age(call.receive_time));
    button.setAttribute("aria-current", call.id === chosen);
    return rows.get(call.id);
  }

  function unitPoint(unit) {
    const isStale = age(unit.position_time) > live.staleSeconds;
    const [colour, state] = !unit.in_service ? [COLOURS.grey, "out of service"] : unit.call_id ? [COLOURS.green, "on a call"]
      : unit.position_problem ? [COLOURS.grey, "off the map"] : [COLOURS.blue, "free"];
    const look = isStale ? { colour: "#fff", edge: colour, width: 2, radius: 3 } : { colour, radius: unit.call_id ? 4 : 5.5 };
    return point(unit.position, { ...look, label: `${unit.id}: ${state}${isStale ? ", position stale" : ""}` });
  }

  function callPoint(call) {
    const look = { colour: "#fff", edge: isShort(call) ? COLOURS.vermilion : COLOURS.orange, width: 4 };
    return point(call.location, { ...look, radius: call.id === chosen ? 9 : 4, call: call.id, label: `Call ${shortId(call.id)}: ${status(call)}` });
  }

  function draw() {
    isDirty = false;
    const [calls, units] = [queue(), [...live.units.values()]];
    const waiting = calls.filter(isShort);
    fill($("#counts"), figures([
      [waiting.length, "waiting"], [calls.length - waiting.length, "in hand"],
      [units.filter(isFree).length, "units free"], [live.automatic ? "Auto" : "Advise", "mode"],
    ]));
    drawPositions(units);
    drawHospitals();
    swaps.draw();
    cover.draw();
    card.drawFlags();
    const [list, wanted] = [$("#queue"), calls.slice(0, ROWS_SHOWN).map(row)];
    wanted.forEach((item, index) => list.children[index] === item || list.insertBefore(item, list.children[index] ?? null));
    while (list.children.length > wanted.length) list.lastChild.remove();
    for (const id of rows.keys()) if (!live.calls.has(id)) rows.delete(id);
    drawUnits(units.filter((unit) => unit.position).map(unitPoint));
    drawCalls(calls.filter((call) => call.location).map(callPoint));
  }

  // The whole city is tinted, and what free units reach is then painted clear again.
  const showGaps = guarded(async () => {
    const signal = gapSignal();
    if (!$("#show-gaps").checked) return drawGaps([]);
    const [west, south, east, north] = city.bounds;
    const box = [polygon({ outline: { lon: [west, east, east, west], lat: [south, south, north, north] }, holes: [] })];
    const zones = await shared.zones().catch(() => []);
    const areas = zones.filter((zone) => zone.geometry.type !== "Point");
    const shapes = (areas.length ? areas : box).map(({ geometry }) => feature(geometry, { colour: GAP }));
    for (const vehicle of ["VEHICLE_VAN", "VEHICLE_SMALL"]) {
      const origins = [...live.units.values()].filter((unit) => isFree(unit) && unit.vehicle === vehicle).map((unit) => unit.position);
      const request = { origins, vehicle, limit_seconds: 60 * $("#gap-minutes").value, skip_off_map: true };
      if (origins.length) shapes.push(...(await ask("routing/Reach", request, signal)).areas.map((area) => polygon(area, { colour: COLOURS.ground })));
    }
    drawGaps(shapes);
  });

  function setMode(name) {
    if (mode === "closure" && name === "closure") roads.finish();
    mode = mode === name ? "" : name;
    roads.discard();
    $("#hint").textContent = HINTS[mode] ?? "";
    $("#new-call").setAttribute("aria-pressed", mode === "call");
    $("#new-closure").setAttribute("aria-pressed", mode === "closure");
    map.gl.getCanvas().style.cursor = mode ? "crosshair" : "";
  }

  function enterCall(at) {
    setMode("");
    key = `console-${crypto.getRandomValues(new Uint32Array(4)).join("-")}`;
    $("#call-form").reset();
    $("#call-form").place.value = at ? `${at.lat.toFixed(5)}, ${at.lon.toFixed(5)}` : "";
    $("#call-dialog").showModal();
  }

  // The form stays open until the call is stored, and sending it again is safe under its one key.
  $("#call-form").onsubmit = reporting($("#call-dialog"))(async (event) => {
    event.preventDefault();
    const form = event.target;
    const [lat, lon] = form.place.value.split(",").map((part) => Number.parseFloat(part));
    const details = { name: form.caller.value, phone: form.phone.value, notes: form.notes.value };
    const call = { idempotency_key: key, ...needsOf(form), details, location: { lat, lon } };
    const taken = await ask("dispatch/TakeCall", { call });
    $("#call-dialog").close();
    choose(taken.call.id);
  });
  $("#call-discard").onclick = () => $("#call-dialog").close();
  $("#new-call").onclick = () => setMode("call");
  $("#new-closure").onclick = () => setMode("closure");
  $("#show-gaps").onchange = $("#gap-minutes").onchange = showGaps;

  function step(by) {
    const ids = queue().map((call) => call.id);
    choose(ids[Math.max(0, Math.min(ids.length - 1, ids.indexOf(chosen) + by))]);
  }

  addEventListener("keydown", (event) => {
    const isTyping = event.target.matches("input:not([type=checkbox]), select") || $("dialog[open]");
    if (map.view !== "dispatch" || isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
    const changes = {
      n: () => setMode("call"), r: () => setMode("closure"), x: card.cancel,
      Enter: { call: () => enterCall(), closure: () => setMode("closure") }[mode],
      ...Object.fromEntries([0, 1, 2, 3, 4].map((index) => [index + 1, () => card.assign(index)])),
    };
    const action = { ArrowDown: () => step(1), ArrowUp: () => step(-1), Escape: () => setMode(""), ...(shared.mayWrite && changes) }[event.key];
    if (action) [event.preventDefault(), event.stopPropagation(), action()];
  }, { capture: true });

  let ticks = 0;
  setInterval(() => {
    if (map.view !== "dispatch") return;
    if (isDirty || ticks % 4 === 0) draw();
    swaps.poll();
    cover.poll();
    if (++ticks % 40 === 0) showGaps();
  }, 250);

  return {
    enter: () => map.legend("dispatch", [
      ["dot", COLOURS.blue, "Free unit"], ["dot", COLOURS.green, "Unit on a call"], ["ring", COLOURS.grey, "Stale position"],
      ["ring", COLOURS.vermilion, "Waiting call"], ["ring", COLOURS.orange, "Call in hand"],
      ["line", COLOURS.blue, "Best free unit's route"], ["line", COLOURS.sky, "Runner-up"], ["line", COLOURS.green, "Assigned route"],
      ["area", COLOURS.purple, "Closure"], ["area", GAP, "Not reached in time"], ["dot", LATE, "Calls that would be late"],
      ["ring", COLOURS.ink, "Post"], ["line", COLOURS.ink, "Move to a post"],
    ]),
    click(event) {
      const at = place(event.lngLat);
      if (mode === "call") enterCall(at);
      else if (mode === "closure") roads.addCorner(at);
      else if (mode === "move") [card.moveTo(at), setMode("")];
      else choose(map.at(event).find((each) => each.properties.call)?.properties.call ?? chosen);
    },
  };
}
