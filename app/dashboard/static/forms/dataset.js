// Chooses one of the desk's datasets.

import { DATA_KINDS, datasetName, dateSpan } from "../datasets.js";
import { el } from "../dom.js";
import { labelled, select } from "./inputs.js";

export const kindOfField = (path) => Object.keys(DATA_KINDS).find((kind) => path.endsWith(`${kind}_id`));

export function datasetField(about, datasets, chooseNewest) {
  const kind = kindOfField(about.path);
  const holds = about.path.startsWith("rate_") ? "rate" : "price";
  const own = datasets.filter((each) => each.kind === kind && (kind !== "series" || each.holds === holds));
  const choices = own.map((each) => [each.id, `${datasetName(each)} (${dateSpan(each)})`]);
  // An old job's data may be beyond the list.
  if (about.value && !own.some(({ id }) => id === about.value)) choices.push([about.value, about.value]);
  const control = select([["", "None"], ...choices], about.value ?? (chooseNewest ? own[0]?.id : ""));
  control.required = about.required;
  const node = labelled(about, control);
  node.classList.add("double");
  if (!choices.length) node.append(el("small", {}, el("a", { href: "#/data" }, "Add a file, or load the sample data.")));
  return { node, read: () => control.value || undefined };
}
