// The row for one unit assigned to the selected call, with the steps a dispatcher can take.

import { el } from "./dom.js";
import { STEPS, hasEnded, isOnTheWay, shortId, status, statusWords, timeOfDay, times } from "./terms.js";

const NEXT_NAMES = ["", "Accepted", "On scene", "Transporting", "At hospital", "Handed over", "Close"];
const STAMPS = ["offer", "en_route", "on_scene", "transport", "at_hospital", "handover", "close"];

export function assignmentRow(call, part, { act, button, fold, breakDown, link }) {
  const { unit_id } = part;
  const reached = hasEnded(part) ? STEPS.length - 1 : STEPS.indexOf(part.status);
  const step = (name, index, text = statusWords(STEPS[index])) => button(() => act(name, { unit_id, status: STEPS[index] }), text);
  const line = (name, buttons) => buttons.some(Boolean) && el("div", { className: "buttons" }, el("small", {}, name), buttons);
  const stamps = STAMPS.map((name, index) => {
    const time = part[`${name}_time`];
    return time ? `${statusWords(STEPS[index])} ${timeOfDay(time)}` : index < reached && !hasEnded(part) && `${statusWords(STEPS[index])} unknown`;
  });
  const isLatest = part === call.assignments.findLast((each) => each.unit_id === unit_id);
  const trip = part.trip ? times(part.trip) + (part.straight_line ? ", guessed by straight line" : "") : "no trip was found";
  return el("li", { className: "part" },
    el("span", { className: "grow" },
      el("b", {}, unit_id), hasEnded(part) ? " has finished" : ` has it: ${status(part)}`, part.hospital_id && `, to ${part.hospital_id}`,
      isOnTheWay(part) && el("small", {}, `${trip}. Why: ${part.reason}.`),
      el("small", {}, stamps.filter(Boolean).join(" · ")),
      part.replacement_call_id && el("p", { className: "problem" }, "It broke down. Its replacement: ", link(part.replacement_call_id))),
    !hasEnded(part) && step("Advance", reached + 1, NEXT_NAMES[reached + 1]),
    (isLatest || !hasEnded(part)) && fold(`unit ${unit_id}`, "More", () => [
      line("Skip to", STEPS.map((_, index) => index > reached + 1 && step("Advance", index))),
      line("Correct to", STEPS.map((_, index) => index < reached && step("Correct", index))),
      !hasEnded(part) && el("div", { className: "buttons" },
        isOnTheWay(part) && button(() => act("Decline", { unit_id }), "Declined"),
        button(() => act("Release", { unit_id }), "Release"),
        button(() => confirm(`Has ${unit_id} broken down on call ${shortId(call.id)}?`) && breakDown(unit_id), "Broke down"))]));
}
