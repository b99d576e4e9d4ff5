// A live copy of the open calls, units and hospitals. It follows a cursor, so it misses no change.

import { ask, follow } from "./api.js";
import { $ } from "./dom.js";
import { hasEnded } from "./terms.js";

export function watchLiveState(onChange) {
  const live = { calls: new Map(), units: new Map(), hospitals: new Map(), automatic: false, staleSeconds: Infinity };
  let cursor;

  // Events after the earliest of the lists' cursors are applied again, which does no harm.
  async function load(signal) {
    const fleet = await ask("dispatch/ListUnits", {}, signal);
    const { hospitals } = await ask("dispatch/ListHospitals", {}, signal);
    const calls = [];
    for (let page = {}; page.next_page_token !== ""; calls.push(...page.calls)) {
      page = await ask("dispatch/ListCalls", { page_token: page.next_page_token }, signal);
    }
    live.calls = new Map(calls.map((call) => [call.id, call]));
    live.units = new Map(fleet.units.map((unit) => [unit.id, unit]));
    live.hospitals = new Map(hospitals.map((hospital) => [hospital.id, hospital]));
    Object.assign(live, { automatic: fleet.automatic, staleSeconds: fleet.stale_seconds });
    cursor = fleet.cursor;
    onChange([]);
  }

  function apply(news) {
    $("#offline").hidden = true;
    for (const { call, unit, hospital } of news.events) {
      if (live.hospitals.has(hospital?.id)) Object.assign(live.hospitals.get(hospital.id), hospital);
      if (unit) live.units.set(unit.id, unit);
      if (call && hasEnded(call)) live.calls.delete(call.id);
      else if (call) live.calls.set(call.id, call);
    }
    cursor = news.cursor;
    onChange(news.events);
  }

  function lose(error) {
    $("#offline").hidden = false;
    if (error.code === "INVALID_ARGUMENT") cursor = undefined; // The database is not the one that we followed.
  }

  follow("dispatch/Watch", async (signal) => (cursor ?? (await load(signal)), { cursor }), apply, lose);
  return live;
}
