// Fields of one control. Each is `{ node, read }`, and reads as undefined if left at its default.

import { el } from "../dom.js";
import { parseNumber, words } from "../format.js";

const DATE = /^\d{4}-\d\d-\d\d$/;
let serial = 0;

// The API's descriptions quote its names, which the form shows in words.
export const hintOf = (hint, id) =>
  hint && el("small", { id }, hint.replace(/`(\w+)`/g, (_, name) => `“${words(name)}”`).replaceAll("`", ""));

export function labelled({ label, hint }, control) {
  control.id = `field-${++serial}`;
  if (hint) control.setAttribute("aria-describedby", `${control.id}-hint`);
  return el("div.field", {}, el("label", { for: control.id }, label), control, hintOf(hint, `${control.id}-hint`));
}

export const select = (choices, chosen) =>
  el("select", {}, choices.map(([value, text]) => el("option", { value, selected: value === chosen }, text)));

export function choiceField(about, values) {
  const name = (value) => (typeof value === "boolean" ? (value ? "Yes" : "No") : (about.choices?.[value] ?? words(value)));
  const all = about.required || about.fallback != null ? values : [undefined, ...values];
  const control = select(
    all.map((value, index) => [index, value === undefined ? "Automatic" : name(value)]),
    all.indexOf(about.value ?? about.fallback),
  );
  const read = () => (all[control.value] === about.fallback ? undefined : all[control.value]);
  return { node: labelled(about, control), read };
}

export function choicesField({ label, hint, value, fallback = [] }, values) {
  const first = value ?? fallback;
  const boxes = values.map((each) => el("input", { type: "checkbox", checked: first.includes(each) }));
  const node = el("fieldset.group", {}, el("legend", {}, label),
    el("div.row.choices", {}, boxes.map((box, index) => el("label", {}, box, words(values[index])))), hintOf(hint));
  function read() {
    // The order that was given stays, since results follow it.
    const chosen = [...new Set([...first, ...values])].filter((each) => boxes[values.indexOf(each)].checked);
    return String(chosen) === String(fallback) ? undefined : chosen;
  }
  return { node, read };
}

export function textField(about, type = "text", parse = (text) => text, complaint = "") {
  const written = (value) => (value == null ? null : [value].flat().join(", "));
  const control = el("input", {
    type, autocomplete: "off", required: about.required,
    value: written(about.value), placeholder: written(about.fallback),
  });
  const read = () => (control.value.trim() ? parse(control.value.trim()) : undefined);
  control.addEventListener("input", () => control.setCustomValidity([read()].flat().some(Number.isNaN) ? complaint : ""));
  return { node: labelled(about, control), read };
}

export const numberField = (about) => textField(about, "text", parseNumber, "Enter a number, such as 1,250.5 or 4%.");

export function numbersField(about) {
  const parse = (text) => text.split(/[,;\s]+/).filter(Boolean).map((item) => {
    if (/^0\d\d(\.|$)/.test(item)) return NaN; // the tail of 1,000, which would read as 1 and 0
    return DATE.test(item) ? item : parseNumber(item);
  });
  return textField(about, "text", parse, "Enter values with commas between them, and no thousands separators.");
}
