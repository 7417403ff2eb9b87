// A backtest's series, pasted from a spreadsheet or read from a CSV file.

import { newestOnly } from "../api.js";
import { attempt, button, el, problemBox } from "../dom.js";
import { parseNumber } from "../format.js";
import { sampleFile } from "../sample.js";
import { group } from "./fields.js";
import { labelled } from "./inputs.js";
import { dropZone } from "./uploader.js";

// The request's fields, and the headings that stand for them.
export const SERIES = { dates: /^dates?$/i, pnl: /^(pnl|p&l|p\/l|profit)$/i, var: /^var\b/i, probabilities: /^probabilit(y|ies)$/i };

function cells(line, separator) {
  const pattern = new RegExp(`(?:^|${separator})(?:"([^"]*)"|([^${separator}]*))`, "g");
  return [...(line.startsWith(separator) ? ` ${line}` : line).matchAll(pattern)].map((match) => (match[1] ?? match[2]).trim());
}

function parse(text) {
  const lines = text.split(/\r?\n/);
  const separatorOf = (line) => ["\t", ";"].find((mark) => line.includes(mark)) ?? ",";
  const top = lines.findIndex((line) =>
    [SERIES.pnl, SERIES.var].every((name) => cells(line, separatorOf(line)).some((heading) => name.test(heading))));
  if (top < 0) throw new Error("The P&L needs a row of headings that has pnl and var.");
  const separator = separatorOf(lines[top]);
  const headings = cells(lines[top], separator);
  const rows = lines.map((line, index) => [index + 1, cells(line, separator)]).slice(top + 1).filter(([, row]) => row.some(Boolean));
  const series = { generated: text.startsWith("Generated sample") };
  for (const [name, pattern] of Object.entries(SERIES)) {
    const columns = headings.flatMap((heading, index) => (pattern.test(heading) ? [index] : []));
    if (columns.length > 1) throw new Error(`The P&L has more than one column for ${name}; keep one.`);
    if (!columns.length) continue;
    series[name] = rows.map(([number, row]) => {
      if (row.length !== headings.length) throw new Error(`Line ${number} has ${row.length} cells under ${headings.length} headings.`);
      const cell = row[columns[0]];
      // Between semicolons a comma is likely a decimal mark, so 1,250 is not taken for 1250.
      const value = name === "dates" ? cell : separator === ";" && cell.includes(",") ? NaN : parseNumber(cell);
      if (Number.isNaN(value)) throw new Error(`Line ${number}: "${cell}" is not a number with a decimal point.`);
      return value;
    });
  }
  return series;
}

function written(request) {
  const names = Object.keys(SERIES).filter((name) => request[name]);
  return [names, ...request.pnl.map((_, row) => names.map((name) => request[name][row]))].join("\n");
}

// The field reads as all of `SERIES` at once, which this moves to their places in the request.
export function spreadPnl(request) {
  const { generated, ...series } = request.pnl;
  Object.assign(request, series);
  // The service sees only numbers, so the label has to say where they came from.
  if (generated) request.label = `${request.label ?? "P&L"} (generated sample)`;
}

export function pnlField(request) {
  const problem = problemBox();
  const text = el("textarea", { rows: 8, required: true, placeholder: "date,pnl,var\n2026-01-02,-120000,950000" });
  if (request.pnl) text.value = written(request);
  const take = newestOnly(async (file) => (await file).text(), (content) => (text.value = content));
  const hint = "Oldest first, under the headings pnl and var, and optionally date (YYYY-MM-DD) and probability. " +
    "Profit is positive, and VaR is a positive loss.";
  const node = group({ label: "P&L and VaR" },
    labelled({ label: "Paste from a spreadsheet", hint }, text),
    button("Use the sample P&L", attempt(problem, () => take(sampleFile("pnl.csv"))), ".quiet"),
    problem, dropZone("a CSV file of P&L", take));
  return { node, read: () => parse(text.value) };
}
