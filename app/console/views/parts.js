// Small pieces of markup that several views use.

import { el } from "../dom.js";
import { words } from "../format.js";

export function linkTo(section, id, query) {
  return `#${section}/${encodeURIComponent(id)}${query ? `?${new URLSearchParams(query)}` : ""}`;
}

export const field = (label, control) => el("label.field", {}, el("span", {}, label), control);

export const button = (label, onclick, kind = "plain") =>
  el(`button.${kind}`, { type: "button", onclick }, label);

export const badge = (status) => el("span.badge", { "data-status": status }, words(status));

export const backTo = (section) => el("a.back", { href: `#${section}` }, `All ${section}`);

export const heading = (title, ...beside) => el("div.heading", {}, el("h2", {}, title), beside);

export const row = (href, title, aside, detail) =>
  el("li", {}, el("a.row", { href }, el("strong", {}, title), aside, el("small", {}, detail)));

/** Each of `entries` is a name, a figure, and a remark on it. */
export const figures = (entries) =>
  el(
    "dl.figures",
    {},
    entries.map(([name, figure, remark]) =>
      el("div", {}, el("dt", {}, name), el("dd", {}, figure, el("small", {}, remark))),
    ),
  );

export const check = (label, box) => el("label.check", {}, box, label);

export const numberInput = (value, min, max) =>
  el("input", { type: "number", required: true, step: "any", value, min, max });

export const timeInput = () =>
  el("input", { type: "datetime-local", min: "2000-01-01T00:00", max: "2099-12-31T00:00" });

export const instantIn = (input) => (input.value ? new Date(input.value).toISOString() : null);

/** The first cell of each row names it. */
export function table(label, titles, rows) {
  const title = (text) => (text ? el("th", { scope: "col" }, text) : el("td"));
  const cell = (content, at) => el(at ? "td" : "th", { scope: !at && "row" }, content);
  const line = (cells) => el("tr", {}, cells.map(cell));
  const head = el("thead", {}, el("tr", {}, titles.map(title)));
  return el("table", { "aria-label": label }, head, el("tbody", {}, rows.map(line)));
}
