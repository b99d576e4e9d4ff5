// The statuses of calls and units, and the words and times that a dispatcher sees for them.

import { minutes, words } from "./dom.js";

export const STEPS = ["OFFERED", "EN_ROUTE", "ON_SCENE", "TRANSPORTING", "AT_HOSPITAL", "HANDED_OVER", "CLOSED"].map((each) => `CALL_STATUS_${each}`);

export const statusWords = (code) => words(code, "CALL_STATUS_");
export const status = (callOrPart) => statusWords(callOrPart.status);
export const hasEnded = (callOrPart) => ["CALL_STATUS_CLOSED", "CALL_STATUS_CANCELLED"].includes(callOrPart.status);
export const isOnTheWay = (callOrPart) => STEPS.slice(0, 2).includes(callOrPart.status);
export const isShort = (call) => !hasEnded(call) && call.assignments.length < call.units_needed;
export const isOverdue = (call) => Date.parse(call.overdue_time) <= Date.now();
export const shortId = (id) => id.slice(0, 6);
export const timeOfDay = (time) => new Date(time).toLocaleTimeString([], { hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
export const wordList = (text) => text.split(/[,;]/);

export function times({ seconds, worst_case_seconds, access_seconds }) {
  return `${minutes(seconds + access_seconds)} expected, ${minutes(worst_case_seconds + access_seconds)} at worst`;
}
