// The generated sample data, which goes through the same routes as anyone's files.

import { call, post } from "./api.js";
import { upload } from "./datasets.js";
import { attempt, button, el, problemBox } from "./dom.js";

const TREND_DAYS = 5;

export const sampleFile = async (name) => (await call(`dashboard/samples/${name}`)).blob();

export async function loadSampleData() {
  await upload("curve", await sampleFile("curves.csv"));
  await upload("series", await sampleFile("prices.csv"));
  return upload("chain", await sampleFile("chain.csv"), { exercise: "european" });
}

async function chargeSampleBook() {
  const chain = await loadSampleData();
  const { positions } = await post("v1/positions", await sampleFile("positions.csv"));
  const book = { label: "Sample book", chain_id: chain.id, positions, simulation: { paths: 50_000 } };
  for (const date of chain.dates.slice(-TREND_DAYS)) {
    await post("v1/capital-charges", JSON.stringify({ ...book, date }));
  }
}

export function sampleOffer(done) {
  const problem = problemBox();
  const status = el("p.note", { role: "status" });
  async function load() {
    status.textContent = "Generating. On a new installation this takes up to a minute, once.";
    await chargeSampleBook().finally(() => (status.textContent = ""));
    await done();
  }
  return el("section.card.stack", {},
    el("h2", {}, "Try it on sample data"),
    el("p", {}, "Loads an option chain with six weeks of history, a price series and yield curves: enough for " +
      `every kind of study. It then computes a small book's charge on each of the last ${TREND_DAYS} days.`),
    el("p", {}, el("span.badge.sample", {}, "Generated sample data, not market data")),
    button("Load the sample data", attempt(problem, load), ".primary"),
    status, problem,
  );
}
