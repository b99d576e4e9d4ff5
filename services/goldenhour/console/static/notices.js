// Notices for the dispatcher: unit swaps, doubtful positions and calls that have just ended.

import { ask } from "./api.js";
import { $, el, fill } from "./dom.js";
import { shortId, status, timeOfDay } from "./terms.js";

const [SHOWN, SWAPS_SHOWN] = [10, 4];
const SWAP_MS = { soonest: 1500, latest: 10_000 };

function offMap([first, ...others]) {
  if (!first) return "";
  const more = others.length ? ` and ${others.length} more` : "";
  return `Not ranked: ${first.id}${more}. ${first.position_problem}.`;
}

export function drawPositions(units) {
  $("#off-map").textContent = offMap(units.filter((unit) => unit.in_service && unit.position_problem));
  const doubted = units.filter((unit) => unit.set_aside);
  const isNow = (unit) => unit.set_aside.agreeing > 0;
  doubted.sort((a, b) => isNow(b) - isNow(a) || Date.parse(b.set_aside.time) - Date.parse(a.set_aside.time));
  const [total, now] = [doubted.reduce((sum, unit) => sum + Number(unit.fixes_set_aside), 0), doubted.filter(isNow).length];
  $("#set-aside").className = now ? "doubt" : "";
  $("#set-aside summary").textContent = `Fixes set aside: ${total}${now ? `, with ${now} unit${now > 1 ? "s" : ""} in doubt` : ""}`;
  fill($("#set-aside ul"), doubted.slice(0, SHOWN).map((unit) => el("li", {}, el("span", { className: "grow" },
    el("b", {}, unit.id), `: ${unit.fixes_set_aside} set aside${isNow(unit) ? ", and shown at its last good position" : ""}`,
    el("small", {}, `${timeOfDay(unit.set_aside.time)}: ${unit.set_aside.reason}`)))));
}

// `draw` drops a swap that events have overtaken, and `poll` asks again when that is due.
export function swapNotices({ mayWrite }, live, guarded, link) {
  let [swaps, isPartial, askedAt, isAsking, hasNews, drawn] = [[], false, 0, false, true, ""];

  function row({ call_id, unit, replace_unit_id, from_call_id, reason }) {
    const request = { call_id, unit_id: unit.unit_id, replace_unit_id, add: !replace_unit_id, divert: Boolean(from_call_id) };
    const onclick = guarded(() => ask("dispatch/Assign", { ...request, reason: `a suggested swap: ${reason}` }));
    const loser = from_call_id && el("small", {}, "This call would lose it: ", link(from_call_id));
    return el("li", {}, el("span", { className: "grow" }, link(call_id), `: ${reason}.`, loser), el("button", { onclick, disabled: !mayWrite }, "Swap"));
  }

  function draw() {
    const holds = (swap) => live.calls.has(swap.call_id) && live.units.get(swap.unit.unit_id)?.call_id === swap.from_call_id;
    const shown = swaps.filter(holds).slice(0, SWAPS_SHOWN);
    const outline = JSON.stringify([isPartial, shown.map((each) => [each.call_id, each.from_call_id, each.reason])]);
    if (outline === drawn) return; // So that a click is not lost.
    drawn = outline;
    fill($("#swaps"), shown.length && [el("h2", {}, "Suggested swaps"), el("ul", { className: "rows" }, shown.map(row))],
      isPartial && el("p", { className: "hint" }, "Only the most urgent calls were searched for swaps."));
  }

  async function poll() {
    if (isAsking || Date.now() - askedAt < (hasNews ? SWAP_MS.soonest : SWAP_MS.latest)) return;
    [isAsking, hasNews] = [true, false];
    ({ swaps, partial: isPartial } = await ask("dispatch/ListSwaps", {}).catch(() => ({ swaps: [], partial: false })));
    [isAsking, askedAt] = [false, Date.now()];
    draw();
  }

  return { draw, poll, noteNews: () => (hasNews = true) };
}

// Returns the function that lists them again, if they are on show.
export function endedCalls(guarded, link) {
  const row = (call) => el("li", {}, el("span", { className: "grow" },
    link(call.id), ` ${[`${status(call)} ${timeOfDay(call.status_time)}`, ...call.unit_ids].join(" · ")}`));
  return ($("#ended").ontoggle = guarded(async () => {
    if ($("#ended").open) fill($("#ended ul"), (await ask("dispatch/ListCalls", { ended: true, page_size: 2 * SHOWN })).calls.map(row));
  }));
}
