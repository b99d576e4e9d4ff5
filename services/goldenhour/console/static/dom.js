// DOM and formatting helpers. Strings only become text nodes, so none is ever read as markup.

export const $ = (selector) => document.querySelector(selector);

export function el(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

export const fill = (node, ...children) => node.replaceChildren(...children.flat().filter(Boolean));
export const minutes = (seconds) => (seconds == null ? "–" : `${(seconds / 60).toFixed(1)} min`);
export const kilometres = (meters) => `${(meters / 1000).toFixed(1)} km`;
export const count = (value) => Math.round(value).toLocaleString("en");
export const words = (code, prefix) => code.replace(prefix, "").toLowerCase().replaceAll("_", " ");
export const figures = (pairs) => pairs.map(([value, name]) => el("div", {}, el("b", {}, String(value)), name));

export function table(header, rows) {
  const row = (tag, cells) => el("tr", {}, cells.map((cell) => el(tag, {}, cell)));
  return el("table", {}, header.length ? row("th", header) : "", rows.map((cells) => row("td", cells)));
}

// Wraps a piece of work so that its failure shows in a panel, until that same work succeeds.
export function reporting(panel) {
  const line = panel.querySelector(".problem");
  let owner;
  return (work) => async (...values) => {
    try {
      await work(...values);
      if (owner === work) line.textContent = "";
    } catch (error) {
      if (error.name !== "AbortError") [owner, line.textContent] = [work, error.message];
    }
  };
}

export function fillChoices() {
  const days = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
  const choices = {
    vehicles: [["VEHICLE_VAN", "Van"], ["VEHICLE_SMALL", "Small ambulance"]],
    days: days.map((name, day) => [day, name]),
    hours: Array.from({ length: 24 }, (_, hour) => [hour, `${String(hour).padStart(2, "0")}:00`]),
  };
  for (const [kind, options] of Object.entries(choices)) {
    for (const select of document.querySelectorAll(`[data-${kind}]`)) {
      fill(select, options.map(([value, name]) => el("option", { value }, name)));
      if (kind === "hours") select.value = 18;
    }
  }
}

export const hourOfWeek = (form) => 24 * form.day.value + Number(form.hour.value);

export function showBasis(basis) {
  if (!basis) return;
  const text = `Travel times: ${words(basis.provenance, "PROVENANCE_")}${basis.stale ? ", out of date" : ""}`;
  Object.assign($("#basis"), { textContent: text, hidden: false });
}
