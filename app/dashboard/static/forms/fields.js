// Makes the field for any part of a request from its schema.
//
// `context.special(path, about, schema)` may give a field of its own, and `context.adjust(path)`
// other words for one.

import { button, el, fill } from "../dom.js";
import { words } from "../format.js";
import { choiceField, choicesField, hintOf, labelled, numberField, numbersField, select, textField } from "./inputs.js";
import { fits, isNullable, resolve, tagOf, variants } from "./schema.js";

const FORM_NAMES = { GivenModels: "Models that I give", CalibratedFamilies: "Families fitted to the chain", HoldingLimits: "One for all" };
// A claim reads best as a trader says it.
const FIRST = ["id", "quantity", "right", "strike", "expiry", "maturity"];

export function propertyField(parent, name, value, context, prefix = "") {
  const schema = parent.properties[name];
  const path = prefix + name;
  const about = {
    label: words(name), hint: schema.description, fallback: schema.default, value: value ?? undefined,
    required: Boolean(parent.required?.includes(name)), path, ...context.adjust?.(path),
  };
  return context.special?.(path, about, schema) ?? field(schema, about, context);
}

export function field(schema, about, context) {
  const forms = variants(schema);
  const [form] = forms.slice(-1);
  if (forms.some(({ type }) => type === "object")) return groupField(schema, about, context);
  if (forms.every((each) => each.enum || each.const)) return choiceField(about, forms.flatMap((each) => each.enum ?? each.const));
  if (form.type === "boolean") return choiceField(about, [true, false]);
  if (form.type === "string") return textField(about, form.format === "date" ? "date" : "text");
  if (form.type !== "array") return numberField(about);
  const [item] = variants(form.items);
  if (item.enum) return choicesField(about, item.enum);
  if (item.type !== "object") return numbersField(about);
  const list = listField(form, about, context);
  return { ...list, node: group(about, list.node) };
}

export const group = ({ label, hint }, ...content) => el("fieldset.group", {}, el("legend", {}, label), hintOf(hint), content);

// Undefined if all are at their defaults.
export function readAll(fields) {
  const entries = Object.entries(fields).map(([name, { read }]) => [name, read()]);
  const given = entries.filter(([, value]) => value !== undefined);
  return given.length ? Object.fromEntries(given) : undefined;
}

function groupField(schema, about, context) {
  const inner = bareField(schema, about, context);
  const body = el("div.fields", {}, inner.node);
  // The parts of a list's item share one row.
  if (context.inItem && about.required) return inner;
  if (!isNullable(schema)) return { node: group(about, body), read: inner.read };
  // Disabled as well as hidden, or its required fields would still stop the form.
  const parts = el("fieldset", {}, body);
  const toggle = el("input", { type: "checkbox", checked: about.value !== undefined });
  const follow = () => (parts.hidden = parts.disabled = !toggle.checked);
  toggle.addEventListener("change", follow);
  follow();
  return {
    node: group({ ...about, label: el("label", {}, toggle, about.label) }, parts),
    read: () => (toggle.checked ? (inner.read() ?? {}) : undefined),
  };
}

function bareField(schema, about, context) {
  const forms = variants(schema);
  if (forms.length > 1) return unionField(forms, about, context);
  return forms[0].type === "array" ? listField(forms[0], about, context) : objectField(forms[0], about, context);
}

function objectField(schema, { value = {}, path }, context) {
  const tag = tagOf(schema);
  const all = Object.keys(schema.properties).filter((name) => !(tag && name === "type"));
  const names = [...new Set([...FIRST.filter((name) => all.includes(name)), ...all])];
  const fields = Object.fromEntries(names.map((name) => [name, propertyField(schema, name, value[name], context, `${path}.`)]));
  return {
    node: el("div.flat", {}, Object.values(fields).map(({ node }) => node)),
    read: () => (tag ? { type: tag, ...readAll(fields) } : readAll(fields)),
  };
}

function unionField(forms, about, context) {
  const name = (form) => (form.type === "array" ? "Several" : (FORM_NAMES[form.title] ?? words(tagOf(form) ?? form.title)));
  const start = about.value ?? about.fallback;
  const control = select(forms.map((form, index) => [index, name(form)]), start && forms.findIndex((form) => fits(form, start)));
  const slot = el("div.flat");
  let inner;
  function choose(value) {
    const form = forms[control.value];
    const isList = form.type === "array";
    const kept = Array.isArray(value) === isList ? value : isList ? [value ?? {}] : undefined;
    inner = bareField(form, { ...about, value: kept }, context);
    fill(slot, inner.node);
  }
  // What the old and the new type share, such as a strike, is kept.
  control.addEventListener("change", () => choose(inner.read()));
  choose(about.value);
  return { node: el("div.flat", {}, labelled({ label: "Type" }, control), slot), read: () => inner.read() };
}

export function listField(schema, about, context) {
  const rows = el("div");
  const items = new Map();
  const adder = button("Add another", () => add({}).querySelector("input, select").focus());
  const relabel = () => (adder.textContent = items.size ? "Add another" : "Add one");
  function add(value) {
    const item = bareField(resolve(schema.items), { ...about, value, fallback: undefined }, { ...context, inItem: true });
    const row = el("div.item", { role: "group" }, el("div.fields", {}, item.node), button("Remove", remove, ".quiet"));
    function remove() {
      items.delete(row);
      row.remove();
      relabel();
      adder.focus();
    }
    items.set(row, item);
    relabel();
    return rows.appendChild(row);
  }
  about.value?.forEach(add);
  relabel();
  const actions = el("div.row", {}, adder);
  return {
    node: el("div.group", {}, rows, actions),
    actions,
    read: () => (items.size ? [...items.values()].map((item) => item.read() ?? {}) : undefined),
  };
}
