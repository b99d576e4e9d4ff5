// The chosen call: its details, the units ranked for it, and what a dispatcher can do about it.

import { ask, latest } from "./api.js";
import { $, el, fill, minutes, showBasis, words } from "./dom.js";
import { COLOURS, line } from "./map.js";

const NEXT = {
  CALL_STATUS_OFFERED: ["CALL_STATUS_EN_ROUTE", "Accepted"],
  CALL_STATUS_EN_ROUTE: ["CALL_STATUS_ON_SCENE", "On scene"],
  CALL_STATUS_ON_SCENE: ["CALL_STATUS_TRANSPORTING", "Transporting"],
  CALL_STATUS_TRANSPORTING: ["CALL_STATUS_CLOSED", "Close"],
};
const CAN_ASSIGN = ["CALL_STATUS_WAITING", "CALL_STATUS_OFFERED", "CALL_STATUS_EN_ROUTE"];

export const status = (call) => words(call.status, "CALL_STATUS_");
export const shortId = (id) => id.slice(0, 6);

export function callCard({ map, mayWrite }, guarded, onPlace) {
  const drawRoutes = map.add("dispatch", "candidates", "line");
  const signal = latest();
  let call;
  let candidates = [];

  const act = guarded((name, more) => ask(`dispatch/${name}`, { call_id: call.id, ...more }));
  const button = (onclick, ...text) => el("button", { onclick, disabled: !mayWrite }, ...text);
  const assign = (index) => candidates[index] && act("Assign", { unit_id: candidates[index].unit_id });
  const cancel = () => call && confirm(`Cancel call ${shortId(call.id)}?`) && act("Cancel", { reason: "by a dispatcher" });
  const times = (each) => `${minutes(each.seconds)} expected, ${minutes(each.worst_case_seconds)} at worst`;

  function candidateRow(each, index) {
    const notes = times(each) + (each.position_stale ? "; position is stale" : "");
    const name = el("span", { className: "grow" }, el("b", {}, each.unit_id), el("small", {}, notes));
    return el("li", {}, name, button(() => assign(index), call.unit_id ? "Instead " : "Send ", el("kbd", {}, `${index + 1}`)));
  }

  function draw(advice) {
    candidates = advice?.best ? [advice.best, ...advice.runners_up] : [];
    const { details = {}, assignment } = call;
    const [next, nextName] = NEXT[call.status] ?? [];
    const ending = call.status === "CALL_STATUS_ON_SCENE" && button(() => act("Advance", { status: "CALL_STATUS_CLOSED" }), "Close");
    const callSign = el("input", { placeholder: "Or a unit by name", ariaLabel: "Unit to send", disabled: !mayWrite });
    callSign.onchange = () => act("Assign", { unit_id: callSign.value.trim(), divert: true });
    fill($("#call"), el("div", { className: "card" },
      el("h2", {}, `Call ${shortId(call.id)}: ${status(call)}, priority ${call.priority}`),
      el("p", {}, [details.name, details.phone, details.notes].filter(Boolean).join(" · ")),
      call.location_problem && el("p", { className: "problem" }, call.location_problem),
      call.possible_duplicate_of && el("p", {}, `Possibly the same as call ${shortId(call.possible_duplicate_of)}.`),
      assignment && el("p", {}, el("b", {}, call.unit_id), ` has it: ${times(assignment.best)}. Why: ${assignment.reason}.`),
      advice && el("p", { className: "hint" }, advice.best ? `First: ${advice.reason}.` : `None to send: ${advice.reason}.`),
      el("ul", { className: "rows", id: "candidates" }, candidates.map(candidateRow)),
      el("div", { className: "buttons" },
        next && button(() => act("Advance", { status: next }), nextName), ending, advice && callSign,
        button(onPlace, "Move"), button(cancel, "Cancel call ", el("kbd", {}, "X")))));
    const routes = candidates.filter((each) => each.route).reverse();
    drawRoutes([
      ...routes.map((each) => line(each.route, each === advice.best ? { colour: COLOURS.blue, width: 5 } : { colour: COLOURS.sky, width: 3 })),
      ...(assignment?.best.route ? [line(assignment.best.route, { colour: COLOURS.green, width: 5 })] : []),
    ]);
    showBasis(advice?.basis);
  }

  const show = guarded(async (id) => {
    const current = signal();
    if (id !== call?.id) {
      [call, candidates] = [undefined, []];
      fill($("#call"));
      drawRoutes([]);
    }
    if (!id) return;
    const found = (await ask("dispatch/GetCall", { call_id: id }, current)).call;
    const advice = CAN_ASSIGN.includes(found.status) && (await ask("dispatch/Recommend", { call_id: id }, current));
    call = found;
    draw(advice ? advice.recommendation : undefined);
  });

  return { show, assign, cancel, moveTo: (location) => act("UpdateCall", { location }) };
}
