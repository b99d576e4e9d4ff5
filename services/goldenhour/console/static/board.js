// The open calls, the units and the hospitals, kept up to date from a cursor so that no change is missed.

import { ask, follow } from "./api.js";
import { $ } from "./dom.js";
import { hasEnded } from "./terms.js";

export function watchBoard(onChange) {
  const board = { calls: new Map(), units: new Map(), hospitals: new Map(), automatic: false, staleSeconds: Infinity };
  let cursor;

  // Events after the earliest of the lists' cursors are applied again, which does no harm.
  async function load(signal) {
    const fleet = await ask("dispatch/ListUnits", {}, signal);
    const { hospitals } = await ask("dispatch/ListHospitals", {}, signal);
    const calls = [];
    for (let page = {}; page.next_page_token !== ""; calls.push(...page.calls)) {
      page = await ask("dispatch/ListCalls", { page_token: page.next_page_token }, signal);
    }
    board.calls = new Map(calls.map((call) => [call.id, call]));
    board.units = new Map(fleet.units.map((unit) => [unit.id, unit]));
    board.hospitals = new Map(hospitals.map((hospital) => [hospital.id, hospital]));
    Object.assign(board, { automatic: fleet.automatic, staleSeconds: fleet.stale_seconds });
    cursor = fleet.cursor;
    onChange([]);
  }

  function apply(news) {
    $("#offline").hidden = true;
    for (const { call, unit, hospital } of news.events) {
      if (board.hospitals.has(hospital?.id)) Object.assign(board.hospitals.get(hospital.id), hospital);
      if (unit) board.units.set(unit.id, unit);
      if (call && hasEnded(call)) board.calls.delete(call.id);
      else if (call) board.calls.set(call.id, call);
    }
    cursor = news.cursor;
    onChange(news.events);
  }

  function lose(error) {
    $("#offline").hidden = false;
    if (error.code === "INVALID_ARGUMENT") cursor = undefined; // The database is not the one that we followed.
  }

  follow("dispatch/Watch", async (signal) => (cursor ?? (await load(signal)), { cursor }), apply, lose);
  return board;
}
