// Each book's latest charge and its trend, and the reports across books.

import { download, session } from "../api.js";
import { attempt, button, el } from "../dom.js";
import { count, figure, words } from "../format.js";

export function datedReports(problem) {
  const date = el("input", { type: "date", title: "The latest, if left empty" });
  const saver = (text, name) =>
    button(text, attempt(problem, () => download(`v1/reports/${name}`, { date: date.value, format: "xlsx" })));
  return el("div.row", {}, el("label.note", {}, "Workbooks for ", date), saver("Charges", "charges"), saver("AVA (C 32.03)", "ava"));
}

export function bookCard({ label, desk, generated, charges }) {
  const [last, before] = [charges.at(-1), charges.at(-2)];
  const measure = `${figure(100 * last.confidence, 6)}% ${words(last.measure)}`;
  return el("a.card.book", { href: `#/jobs/${last.job_id}` },
    el("div.row.apart", {}, el("h3", {}, label),
      generated && el("span.badge.sample", {}, "Generated data"),
      session.identity.desk === null && el("span.badge", {}, desk)),
    el("p.value", {}, figure(last.capital_charge.value), " ", el("small", {}, `± ${figure(last.capital_charge.std_error, 2)}`)),
    el("p.note", {}, `${measure} on ${last.date}`, last.warnings > 0 && ` · ${count(last.warnings, "warning")}`),
    before ? [el("p.note", {}, change(before, last)), trend(charges), span(charges)] : el("p.note", {}, "The trend starts with a second date."));
}

const span = (charges) =>
  el("p.row.apart.note", {}, el("small", {}, charges[0].date), el("small", {}, charges.at(-1).date));

function change(before, last) {
  const [old, now] = [before.capital_charge, last.capital_charge];
  const difference = now.value - old.value;
  if (!difference) return `Unchanged since ${before.date}`;
  const size = old.value > 0 ? `${figure(Math.abs(100 * difference / old.value), 2)}%` : figure(Math.abs(difference));
  const isNoise = Math.abs(difference) < 2 * Math.hypot(old.std_error, now.std_error);
  return `${difference > 0 ? "▲ Up" : "▼ Down"} ${size} since ${before.date}${isNoise ? ", within noise" : ""}`;
}

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// A sparkline from zero, so that a small change looks small.
function trend(charges) {
  const values = charges.map((charge) => charge.capital_charge.value);
  const top = Math.max(...values) || 1;
  const points = values.map((value, index) => `${(100 * index) / (values.length - 1)},${100 - (92 * value) / top}`).join(" ");
  const told = `From ${figure(values[0])} on ${charges[0].date} to ${figure(values.at(-1))}, over ${values.length} dates`;
  return svg("svg", { class: "trend", viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img" },
    svg("title", {}, told),
    svg("polygon", { points: `0,100 ${points} 100,100`, fill: "currentColor", opacity: 0.1 }),
    svg("polyline", { points, fill: "none", stroke: "currentColor", "stroke-width": 2, "vector-effect": "non-scaling-stroke" }));
}
