// Hospitals: the status of each, and choosing a call's destination.

import { ask } from "./api.js";
import { $, el, fill, minutes } from "./dom.js";
import { hasEnded, timeOfDay, wordList } from "./terms.js";

const known = (hospital) => (hospital.update_time ? `reported ${timeOfDay(hospital.update_time)}` : "assumed to be accepting");

export function destinations(call, advice, { act, button }, unitId, onUnit) {
  function row({ hospital, seconds, access_seconds, problem }) {
    const notes = [minutes(seconds + access_seconds), problem || known(hospital), hospital.capabilities?.words.join(", ")];
    const go = () => (!problem || confirm(`${hospital.id} ${problem}. Go there all the same?`))
      && act("SetDestination", { hospital_id: hospital.id, unit_id: unitId, override: Boolean(problem) });
    const name = el("span", { className: "grow" }, el("b", {}, hospital.id), el("small", {}, notes.filter(Boolean).join(" · ")));
    return el("li", { className: problem ? "unsuitable" : "" }, name, button(go, problem ? "Override" : "Go here"));
  }

  const active = call.assignments.filter((each) => !hasEnded(each)).map((each) => each.unit_id);
  const options = ["", ...active].map((value) => el("option", { value, selected: value === unitId }, value || "every unit"));
  return [
    active.length > 1 && el("label", { className: "inline" }, "Choose for ", el("select", { onchange: (event) => onUnit(event.target.value) }, options)),
    advice.straight_line && el("p", { className: "problem" }, "Routing did not answer, so these times are guessed by straight line."),
    !advice.hospitals.length && el("p", { className: "problem" }, "No hospital is known to be suitable."),
    el("ul", { className: "rows", id: "destinations" }, [...advice.hospitals, ...advice.unsuitable].map(row)),
  ].filter(Boolean);
}

// Returns the function that draws the form and the list again.
export function hospitalReports(live, guarded) {
  const form = $("#hospital-form");

  function load() {
    const { accepting, capabilities, note } = live.hospitals.get(form.hospital.value) ?? {};
    [form.accepting.value, form.has.value, form.note.value] = [accepting, capabilities?.words.join(", ") ?? "", note ?? ""];
  }

  form.hospital.onchange = $("#hospitals").ontoggle = load;
  form.accepting.onchange = () => (form.note.value = "");
  form.onsubmit = guarded((event) => {
    event.preventDefault();
    const [hospital_id, words] = [form.hospital.value, wordList(form.has.value)];
    const isSame = form.has.value === (live.hospitals.get(hospital_id)?.capabilities?.words.join(", ") ?? "");
    const news = { accepting: form.accepting.value === "true", note: form.note.value, capabilities: isSame ? undefined : { words } };
    return ask("dispatch/UpdateHospital", { hospital_id, ...news });
  });

  return () => {
    const names = [...live.hospitals.keys()].sort();
    if (form.hospital.length !== names.length) fill(form.hospital, names.map((value) => el("option", { value }, value)));
    const closed = [...live.hospitals.values()].filter((each) => !each.accepting);
    $("#hospitals summary").textContent = `Hospitals: ${closed.length} not accepting`;
    fill($("#hospitals ul"), closed.map((each) =>
      el("li", {}, el("span", { className: "grow" }, each.id, el("small", {}, [each.note, known(each)].filter(Boolean).join(" · "))))));
  };
}
