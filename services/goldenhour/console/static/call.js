// The selected call's card: its details, units and recommendations, and the dispatcher's actions.

import { ask, latest } from "./api.js";
import { $, el, fill, showBasis, words } from "./dom.js";
import { destinations } from "./hospitals.js";
import { COLOURS, line } from "./map.js";
import { assignmentRow } from "./assignment_row.js";
import { hasEnded, isOnTheWay, isOverdue, isShort, shortId, status, timeOfDay, times, wordList } from "./terms.js";

export const needsOf = (form) => ({
  priority: Number(form.priority.value), units_needed: Number(form.units.value), vehicle: form.vehicle.value, needs: wordList(form.needs.value),
});

function historyRow({ time, kind, actor, reason, call, unit }) {
  const part = call.assignments.findLast((each) => each.unit_id === unit?.id);
  const what = [words(kind, "EVENT_KIND_CALL_"), unit?.id, kind === "EVENT_KIND_CALL_ADVANCED" && status(part ?? call)];
  const told = el("span", { className: "grow" }, what.filter(Boolean).join(" · "), el("small", {}, [reason, actor && `by ${actor}`].filter(Boolean).join("; ")));
  return el("li", {}, el("span", { className: "number" }, timeOfDay(time)), told);
}

export function callCard({ map, mayWrite }, live, guarded, link, onPlace) {
  const drawRoutes = map.add("dispatch", "candidates", "line");
  const [signal, unfolded] = [latest(), new Set()];
  let [call, candidates, tab, driver] = [undefined, [], "", ""];

  const act = guarded((name, more) => ask(`dispatch/${name}`, { call_id: call.id, ...more }));
  const button = (onclick, ...text) => el("button", { onclick, disabled: !mayWrite }, ...text);
  const breakDown = guarded((unit_id) => ask("dispatch/UpdateUnits", { updates: [{ unit_id, broken_down: true }] }));
  const problem = (text) => text && el("p", { className: "problem" }, text);
  const replaces = () => !isShort(call) && call.unit_ids.length === 1 && isOnTheWay(call);
  const assign = (index, add) => candidates[index] && act("Assign", { unit_id: candidates[index].unit_id, add: add ?? !replaces() });
  const cancel = () => call && !hasEnded(call) && confirm(`Cancel call ${shortId(call.id)}?`) && act("Cancel", { reason: "by a dispatcher" });
  const tabOf = (each) => (hasEnded(each) ? "" : tab || (isShort(each) || isOnTheWay(each) ? "Units" : "Hospitals"));

  // It stays open from one drawing to the next, and has content only while open.
  function fold(key, title, content) {
    const body = el("div", {}, unfolded.has(key) && content());
    function ontoggle({ target: { open } }) {
      if (open !== unfolded.has(key)) fill(body, open && content());
      unfolded[open ? "add" : "delete"](key);
    }
    return el("details", { open: unfolded.has(key), ontoggle }, el("summary", {}, title), body);
  }

  function candidateRow(each, index) {
    const notes = times(each) + (each.position_stale ? "; position is stale" : "");
    const name = el("span", { className: "grow" }, el("b", {}, each.unit_id), el("small", {}, notes));
    const verb = replaces() ? "Instead " : isShort(call) ? "Send " : "Add ";
    return el("li", {}, name, button(() => assign(index), verb, el("kbd", {}, `${index + 1}`)), replaces() && button(() => assign(index, true), "Add"));
  }

  function unitAdvice(advice) {
    const callSign = el("input", { placeholder: replaces() ? "Or instead, a unit by name" : "Or a unit by name", ariaLabel: "Unit to send", disabled: !mayWrite });
    callSign.onchange = () => callSign.value.trim() && act("Assign", { unit_id: callSign.value.trim(), divert: true, add: !replaces() });
    const silent = (each) => `${each.unit_id} (${times(each)}, last heard ${timeOfDay(live.units.get(each.unit_id)?.position_time)})`;
    return [
      el("p", { className: "hint" }, advice.best ? `First: ${advice.reason}.` : `None to send: ${advice.reason}.`),
      ...advice.warnings.map(problem),
      problem(advice.unsure.length && `Unsure, and sooner if still there: ${advice.unsure.map(silent).join("; ")}.`) || "",
      el("ul", { className: "rows", id: "candidates" }, candidates.map(candidateRow)),
      el("div", { className: "buttons" }, callSign),
    ];
  }

  function needsForm() {
    const form = el("form", { className: "fields" }, [...document.querySelectorAll("#call-form [data-need]")].map((each) => each.cloneNode(true)));
    if (call.priority > 3) form.priority.append(el("option", {}, String(call.priority)));
    [form.priority.value, form.units.value, form.vehicle.value, form.needs.value] = [call.priority, call.units_needed, call.vehicle, call.needs.join(", ")];
    form.append(el("button", { disabled: !mayWrite }, "Save"));
    form.onsubmit = (event) => (event.preventDefault(), act("UpdateCall", { ...needsOf(form), needs: { words: needsOf(form).needs } }));
    return form;
  }

  // The clock and the hospitals' reports change these, with no change to the call.
  function drawFlags() {
    if (!call) return;
    const bound = new Set([call, ...call.assignments].filter((each) => !each.at_hospital_time && !each.handover_time && !hasEnded(each)).map((each) => each.hospital_id));
    const shut = [...bound].filter((name) => live.hospitals.get(name)?.accepting === false);
    fill($("#call-flags"), isOverdue(call) && problem(`Overdue: ${call.overdue_reason}.`), shut.map((name) => problem(`${name} is not accepting patients.`)));
  }

  function draw(history, advice, hospitals) {
    candidates = advice?.best ? [advice.best, ...advice.runners_up] : [];
    const { details = {}, assignment } = call;
    const tools = { act, button, fold, breakDown, link };
    const asks = [`${call.units_needed} unit${call.units_needed > 1 ? "s" : ""}`, call.vehicle !== "VEHICLE_UNSPECIFIED" && words(call.vehicle, "VEHICLE_"), ...call.needs];
    const tabButton = (name) => el("button", { onclick: () => ((tab = name), show(call.id)), ariaPressed: tabOf(call) === name }, name);
    fill($("#call"), el("div", { className: "card" },
      el("h2", {}, `Call ${shortId(call.id)}: ${status(call)}, priority ${call.priority}`),
      el("p", {}, [details.name, details.phone, details.notes].filter(Boolean).join(" · ")),
      el("div", { id: "call-flags" }),
      problem(call.location_problem),
      call.possible_duplicate_of && el("p", {}, "Possibly the same as ", link(call.possible_duplicate_of), "."),
      call.replaces_call_id && el("p", { className: "problem" }, "For the patient of ", link(call.replaces_call_id), ", whose unit broke down."),
      call.hospital_id && el("p", {}, `Destination: ${call.hospital_id}`),
      !hasEnded(call) && fold("needs", `Asks for ${asks.filter(Boolean).join(", ")}`, needsForm),
      el("ul", { className: "rows", id: "parts" }, call.assignments.map((part) => assignmentRow(call, part, tools))),
      isOnTheWay(call) && assignment.warnings.map(problem),
      el("div", { className: "buttons" }, hasEnded(call)
        ? button(() => act("Reopen", { reason: "by a dispatcher" }), "Reopen call")
        : [tabButton("Units"), tabButton("Hospitals"), button(onPlace, "Move"), button(cancel, "Cancel ", el("kbd", {}, "X"))]),
      advice && unitAdvice(advice),
      hospitals && destinations(call, hospitals, tools, driver, (name) => ((driver = name), show(call.id))),
      fold("history", "History", () => el("ul", { className: "rows", id: "history" }, history.map(historyRow)))));
    drawFlags();
    const routes = candidates.filter((each) => each.route).reverse();
    drawRoutes([
      ...routes.map((each) => line(each.route, each === advice.best ? { colour: COLOURS.blue, width: 5 } : { colour: COLOURS.sky, width: 3 })),
      ...(assignment?.best.route ? [line(assignment.best.route, { colour: COLOURS.green, width: 5 })] : []),
    ]);
    showBasis((advice ?? hospitals)?.basis);
  }

  // If advice fails, the call is still drawn as it stands.
  const show = guarded(async (id) => {
    const current = signal();
    if (id !== call?.id) {
      [call, candidates, tab, driver] = [undefined, [], "", ""];
      unfolded.clear();
      fill($("#call"));
      drawRoutes([]);
    }
    if (!id) return;
    const found = await ask("dispatch/GetCall", { call_id: id }, current);
    if (!found.call.unit_ids.includes(driver)) driver = "";
    let advice, hospitals;
    try {
      if (tabOf(found.call) === "Units") advice = (await ask("dispatch/Recommend", { call_id: id }, current)).recommendation;
      if (tabOf(found.call) === "Hospitals") hospitals = await ask("dispatch/RecommendHospitals", { call_id: id, unit_id: driver, count: 3 }, current);
    } finally {
      if (!current.aborted) {
        call = found.call;
        draw(found.history, advice, hospitals);
      }
    }
  });

  return { show, assign, cancel, drawFlags, moveTo: (location) => act("UpdateCall", { location }) };
}
