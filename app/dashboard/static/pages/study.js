// The choice of a study, and its form. `?from=JOB` fills the form with that job's request.

import { get, post, session } from "../api.js";
import { listDatasets } from "../datasets.js";
import { attempt, el, fill, problemBox } from "../dom.js";
import { inWords } from "../format.js";
import { datasetField, kindOfField } from "../forms/dataset.js";
import { propertyField, readAll } from "../forms/fields.js";
import { pnlField, SERIES, spreadPnl } from "../forms/pnl.js";
import { positionsField } from "../forms/positions.js";
import { loadSchema, requestSchema, studyKinds } from "../forms/schema.js";
import { inOrder, study } from "../studies.js";

const purposeOf = (kind) => study(kind).purpose ?? requestSchema(kind).description;

export async function studiesPage(view) {
  await loadSchema();
  fill(view, el("h1", {}, "New study"), el("div.grid", {}, inOrder(studyKinds()).map((kind) =>
    el("a.card", { href: `#/new/${kind}` }, el("h2", {}, study(kind).title), el("p.note", {}, purposeOf(kind))))));
}

export async function studyPage(view, { id: kind, query: { from, ...chosen }, signal }) {
  if (!session.canWrite) throw new Error("This key may only read. Starting a study needs an analyst's key.");
  const [datasets, earlier] = await Promise.all([listDatasets(), from && get(`v1/jobs/${encodeURIComponent(from)}`), loadSchema()]);
  if (!studyKinds().includes(kind)) throw new Error("There is no such kind of study.");
  const schema = requestSchema(kind);
  const { title, start, main = ["label", ...(schema.required ?? [])] } = study(kind);
  const values = earlier ? earlier.request : { ...start, ...chosen };
  const context = formContext(kind, values, datasets, !earlier);

  const inSeries = (name) => kind === "backtests" && name !== "pnl" && name in SERIES;
  const names = Object.keys(schema.properties).filter((name) => !inSeries(name));
  const fields = Object.fromEntries(names.map((name) => [name, propertyField(schema, name, values[name], context)]));
  const nodes = (some) => some.map((name) => fields[name].node);
  // Single fields before groups, so that they share rows.
  const others = nodes(names.filter((name) => !main.includes(name))).sort((a, b) => a.matches(".group") - b.matches(".group"));

  const problem = problemBox();
  const onsubmit = attempt(problem, async () => {
    // Or the study would run on what the file is about to replace.
    if (view.querySelector('[aria-busy="true"], .quiet[aria-disabled]')) {
      throw new Error("A file is still being read. Start the study once its contents show above.");
    }
    const request = readAll(fields) ?? {};
    if (kind === "backtests") spreadPnl(request);
    const job = await post(`v1/${kind}`, JSON.stringify(request)).catch((error) => {
      throw new Error(inWords(error.message));
    });
    if (!signal.aborted) location.hash = `#/jobs/${job.id}`;
  });
  fill(view,
    el("header", {}, el("h1", {}, title), el("p.note", {}, purposeOf(kind), " A field left empty takes its default.")),
    el("form.stack", { onsubmit },
      el("div.card.fields", {}, nodes(main)),
      others.length > 0 && el("details.card", {}, el("summary", {}, "More options"), el("div.fields", {}, others)),
      problem,
      el("button.primary", {}, "Start the study")));
}

function formContext(kind, values, datasets, isNew) {
  const { hints = {}, names = {}, choices = {}, unstated = [] } = study(kind);
  const context = {
    adjust: (path) => ({
      ...(path in hints && { hint: hints[path] }),
      ...(path in names && { label: names[path] }),
      choices: choices[path],
      ...(unstated.includes(path) && { fallback: undefined }),
    }),
    special(path, about, schema) {
      if (kindOfField(path)) return datasetField(about, datasets, isNew && (about.required || path === "chain_id"));
      if (path === "positions") return positionsField(about, schema, context, about.required && datasets.some((each) => each.generated));
      if (kind === "backtests" && path === "pnl") return pnlField(values);
    },
  };
  return context;
}
