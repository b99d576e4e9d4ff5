// Coverage now, the moves that would better it, and the units that are on one.

import { ask } from "./api.js";
import { $, el, fill } from "./dom.js";
import { COLOURS, line, point } from "./map.js";
import { timeOfDay } from "./terms.js";

export const LATE = "#e8836b";
const MOVES_SHOWN = 3;
const ASK_MS = { soonest: 1500, latest: 10_000 };
const NOTHING = { places: [], posts: [], moves: [] };

const percent = (share) => `${Math.round(100 * share)}%`;
const moveOf = (unit) => Date.parse(unit?.move?.expire_time) > Date.now() && unit.move;

// `draw` drops a move that events have overtaken, and `poll` asks again when that is due.
export function coverage({ map, mayWrite }, live, guarded) {
  const drawLate = map.add("dispatch", "late", "circle", true);
  const drawMoves = map.add("dispatch", "moves", "line");
  const drawPosts = map.add("dispatch", "posts", "circle");
  let [answer, askedAt, isAsking, hasNews, drawn] = [NOTHING, 0, false, true, ""];

  const act = guarded(async (rpc, request) => {
    hasNews = true;
    await ask(`dispatch/${rpc}`, request);
  });

  function row({ unit_id, post_id }, note, name, onclick) {
    const words = el("span", { className: "grow" }, el("b", {}, unit_id), ` to ${post_id}`, el("small", {}, note));
    return el("li", {}, words, el("button", { onclick, disabled: !mayWrite }, name));
  }

  const suggested = (move) => row(move, move.reason, "Move", () => act("AcceptMove", { unit_id: move.unit_id, post_id: move.post_id }));
  const underWay = ({ move, move_time }) => row(move, `Sent at ${timeOfDay(move_time)}`, "Call off", () => act("CancelMove", { unit_id: move.unit_id }));

  function draw() {
    const mayGo = (unit) => unit?.in_service && unit.position && !unit.call_id && !moveOf(unit);
    const moves = answer.moves.filter((move) => mayGo(live.units.get(move.unit_id)));
    const [shown, moving] = [moves.slice(0, MOVES_SHOWN), [...live.units.values()].filter(moveOf)];
    const arrow = (opacity) => ({ unit_id, point: to }) => {
      const from = live.units.get(unit_id).position;
      return line({ lat: [from.lat, to.lat], lon: [from.lon, to.lon] }, { colour: COLOURS.ink, width: 2, opacity });
    };
    drawMoves([...shown.map(arrow(0.35)), ...moving.map(moveOf).map(arrow(1))]);
    const outline = JSON.stringify([moves.length, shown.map((move) => [move.unit_id, move.reason]), moving.map(moveOf)]);
    if (outline === drawn) return; // So that a click is not lost.
    drawn = outline;
    const more = moves.length > shown.length && el("small", {}, "More follow");
    fill($("#moves"), shown.length && [el("h2", {}, "Suggested moves", more), el("ul", { className: "rows" }, shown.map(suggested))]);
    $("#moving").hidden = !moving.length;
    $("#moving summary").textContent = `Units moving to a post: ${moving.length}`;
    fill($("#moving ul"), moving.map(underWay));
  }

  // A dot's area is the late calls that its place would have in an hour.
  function drawPlaces() {
    const most = Math.max(...answer.places.map((place) => place.calls_per_hour), 1e-9);
    drawLate((!$("#show-late").checked ? [] : answer.places).map(({ point: at, calls_per_hour, in_time }) => point(at, {
      colour: LATE, width: 0, radius: 16 * Math.sqrt(((1 - in_time) * calls_per_hour) / most), label: `${percent(in_time)} in time`,
    })));
  }

  function drawAnswer() {
    const { in_time, target_seconds, problem, basis, posts } = answer;
    const target = ` of calls within ${+(target_seconds / 60).toFixed(1)} min${basis?.stale ? ", by old times" : ""}`;
    fill($("#coverage-now"), problem ? `Coverage is not known: ${problem}` : ["Coverage now: ", el("b", {}, percent(in_time)), target]);
    drawPosts(posts.map(({ id, point: at, waiting, coming }) => point(at, {
      colour: "rgba(0, 0, 0, 0)", edge: COLOURS.ink, width: 1.5, radius: 8, label: `${id}: ${waiting} waiting, ${coming} coming`,
    })));
    drawPlaces();
    draw();
  }

  async function poll() {
    if (isAsking || Date.now() - askedAt < (hasNews ? ASK_MS.soonest : ASK_MS.latest)) return;
    [isAsking, hasNews] = [true, false];
    answer = await ask("dispatch/GetCoverage", {}).catch((error) => ({ ...NOTHING, problem: error.message }));
    [isAsking, askedAt] = [false, Date.now()];
    drawAnswer();
  }

  $("#show-late").onchange = drawPlaces;
  return { draw, poll, noteNews: () => (hasNews = true) };
}
