// Uploads, and the desk's market data.

import { newestOnly, session } from "../api.js";
import { DATA_KINDS, datasetName, dateSpan, listDatasets, upload } from "../datasets.js";
import { attempt, button, el, fill, problemBox, table, warningList } from "../dom.js";
import { count, figure, moment, words } from "../format.js";
import { loadSchema } from "../forms/schema.js";
import { uploader } from "../forms/uploader.js";
import { loadSampleData } from "../sample.js";

const UNITS = { chain: "quote", series: "observation", curve: "curve" };

export function chainUploader() {
  return uploader("chains", DATA_KINDS.chain.noun, (file, options) => upload("chain", file, options),
    ({ id }) => (location.hash = `#/chains/${id}`));
}

export async function dataPage(view) {
  await loadSchema();
  const [list, problem] = [el("div"), problemBox()];
  const refresh = newestOnly(listDatasets, (datasets) => fill(list, datasetTable(datasets)));
  await refresh();
  const uploaders = Object.entries(DATA_KINDS).map(([kind, { title }]) =>
    el("section.card.stack", {}, el("h2", {}, title), kind === "chain" ? chainUploader() : summarisingUploader(kind, refresh)));
  const loadSample = button("Load the sample data", attempt(problem, () => loadSampleData().then(refresh)));
  fill(view,
    el("header", {}, el("h1", {}, "Market data"), el("p.note", {}, "Files as the vendor wrote them: CSV, Excel, JSON or Parquet, packed or not.")),
    session.canWrite && el("div.grid", {}, uploaders),
    el("section.card.stack", {}, el("div.row.apart", {}, el("h2", {}, "Stored data"), session.canWrite && loadSample), problem, list));
}

function summarisingUploader(kind, refresh) {
  const answer = el("div.uploader");
  const node = uploader(DATA_KINDS[kind].route, DATA_KINDS[kind].noun, async (file, options) => {
    fill(answer);
    const summary = await upload(kind, file, options);
    const size = count(summary.observations ?? summary.curves, UNITS[kind]);
    const last = summary.last_value === undefined ? "" : ` The last is ${figure(summary.last_value, 6)}.`;
    const notes = [
      ...Object.entries(summary.columns).map(([role, heading]) => `${words(role)}: read from ${heading}.`),
      ...summary.conventions,
      ...Object.entries(summary.dropped).map(([reason, rows]) => `Dropped ${figure(rows)}: ${words(reason).toLowerCase()}.`),
    ];
    fill(answer, el("p", {}, `${size}, ${dateSpan(summary)}.${last}`),
      notes.map((note) => el("p.note", {}, note)), warningList(summary.warnings));
    await refresh();
  });
  return [node, answer];
}

function nextStep({ id, kind, holds }) {
  if (kind === "chain") return el("a", { href: `#/chains/${id}` }, "Smiles and quality");
  if (!session.canWrite) return "";
  if (kind === "curve") return el("a", { href: `#/new/curve-studies?curve_id=${id}` }, "Curve study");
  const field = holds === "rate" ? "rate_series_id" : "series_id";
  return el("a", { href: `#/new/market-model-risks?${field}=${id}` }, "Market and model risk");
}

const unbroken = (text) => text.split(/( )/).map((word) => (word === " " ? word : el("span.whole", {}, word)));

function datasetTable(datasets) {
  if (!datasets.length) return el("p.note", {}, "Nothing has been uploaded yet.");
  return table(["Name", "Dates", "Size.optional", "Uploaded (UTC).optional", "Open"], datasets.map((each) => [
    datasetName(each), unbroken(dateSpan(each)), count(each.size, UNITS[each.kind]),
    `${moment(each.created_at)} by ${each.created_by}`, nextStep(each),
  ]));
}
