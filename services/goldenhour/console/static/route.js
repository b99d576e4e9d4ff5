// The route view: one trip's fastest route, its disjoint alternatives, and the roads with no detour.

import { ask, latest } from "./api.js";
import { $, count, el, figures, fill, hourOfWeek, kilometres, minutes, reporting, showBasis, table } from "./dom.js";
import { COLOURS, line, place } from "./map.js";

// The next instant that falls in an hour of the week, on the city's clock.
function nextAt(hour, timeZone) {
  const format = new Intl.DateTimeFormat("en-GB", { timeZone, weekday: "short", hour: "2-digit", hourCycle: "h23" });
  const days = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
  for (let time = Date.now(); ; time += 3600e3) {
    const parts = Object.fromEntries(format.formatToParts(time).map(({ type, value }) => [type, value]));
    if (24 * days.indexOf(parts.weekday) + Number(parts.hour) === hour) return new Date(time).toISOString();
  }
}

export function routeView({ map, city }) {
  const [form, draw, signal] = [$("#route-form"), map.add("route", "routes", "line"), latest()];
  let ends = [];

  const find = reporting($("#route"))(async () => {
    const current = signal();
    draw([]);
    fill($("#route-result"));
    if (ends.length < 2) return;
    const request = {
      origin: ends[0], destination: ends[1], vehicle: form.vehicle.value, include_edges: true,
      budget_seconds: Number(form.budget.value), departure_time: nextAt(hourOfWeek(form), city.timezone),
    };
    const answer = await ask("routing/Route", request, current);
    const { fastest, disjoint_routes: disjoint, no_detour: weak } = answer;
    showBasis(answer.basis);
    if (!fastest) return fill($("#route-result"), el("p", {}, "Unreachable: no open route joins these places."));
    draw([
      ...disjoint.map((each) => line(each.geometry, { colour: COLOURS.orange, width: 7 })),
      line(fastest.geometry, { colour: COLOURS.blue, width: 3.5 }),
      ...weak.map((each) => line(each.geometry, { colour: COLOURS.ink, width: 8, label: each.name })),
    ]);
    const times = [[minutes(fastest.seconds), `fastest, ${kilometres(fastest.meters)}`], [minutes(answer.worst_case_seconds), "at worst"]];
    fill($("#route-result"),
      el("h2", {}, "The drive"), el("div", { className: "counts" }, figures(times)),
      el("p", { className: "hint" }, `Add ${minutes(answer.access_seconds)} on foot, to and from the road.`),
      (answer.origin.moved || answer.destination.moved) && el("p", {}, "An end is on a closed road, so this is its nearest open approach."),
      disjoint.length && table(["Routes that share no road", "Time", "Length"], disjoint.map((each, n) => [`Route ${n + 1}`, minutes(each.seconds), kilometres(each.meters)])),
      weak.length && table(["Roads with no detour", "Length"], weak.map((each) => [each.name || "(unnamed)", `${count(each.meters)} m`])));
  });

  form.onchange = find;
  form.onsubmit = (event) => event.preventDefault();
  return {
    enter: () => map.legend("route", [
      ["line", COLOURS.blue, "Fastest route"], ["line", COLOURS.orange, "Disjoint routes"],
      ["line", COLOURS.ink, "Road with no detour"], ["area", COLOURS.purple, "Closure"],
    ]),
    click(event) {
      if (event.originalEvent.target.matches(".pin")) return;
      if (ends.length === 2) [ends] = [[], map.unpin("route")];
      const index = ends.push(place(event.lngLat)) - 1;
      map.pin("route", ends[index], "AB"[index], (moved) => ((ends[index] = moved), find()));
      find();
    },
  };
}
