// The desk's market data, and how each is named.

import { get, post } from "./api.js";
import { words } from "./format.js";

export const DATA_KINDS = {
  chain: { route: "chains", title: "Option chain", noun: "an option chain" },
  series: { route: "series", title: "Price or rate series", noun: "a price or rate series" },
  curve: { route: "curves", title: "Yield curves", noun: "yield curves" },
};

export const listDatasets = async () => (await get("v1/dashboard/datasets")).datasets;

export async function upload(kind, file, options) {
  const summary = await post(`v1/${DATA_KINDS[kind].route}`, file, options);
  // The service keeps no file names.
  if (file.name) localStorage.setItem(`file ${summary.id}`, file.name);
  return summary;
}

export function datasetName({ id, kind, holds, generated, underlying }) {
  if (generated) return `Generated sample ${kind}`;
  const known = [underlying, localStorage.getItem(`file ${id}`)].filter(Boolean);
  return known.join(", ") || `${holds ? `${words(holds)} series` : DATA_KINDS[kind].title} ${id.slice(0, 6)}`;
}

export const dateSpan = ({ first_date: first, last_date: last }) => (first === last ? last : `${first} to ${last}`);
