// Positions, typed in or read from a file.

import { newestOnly, post } from "../api.js";
import { attempt, button, el, fill, problemBox, warningList } from "../dom.js";
import { count } from "../format.js";
import { sampleFile } from "../sample.js";
import { group, listField } from "./fields.js";
import { uploader } from "./uploader.js";

const MOST_EDITABLE = 100;

export function positionsField(about, schema, context, offerSample) {
  const [slot, warnings, problem] = [el("div"), el("div"), problemBox()];
  let read;

  function show(positions) {
    if (positions?.length > MOST_EDITABLE) {
      read = () => positions;
      fill(slot, el("p.row", {}, `${count(positions.length, "position")}: too many to edit here.`, button("Clear", () => show([{}]))));
      return;
    }
    const list = listField(schema, { ...about, value: positions }, context);
    if (offerSample) list.actions.append(button("Use the sample positions", useSample, ".quiet"));
    read = list.read;
    fill(slot, list.node);
  }

  const readFile = newestOnly(async (file, options) => post("v1/positions", await file, options), (book) => {
    show(book.positions);
    fill(warnings, warningList(book.warnings));
  });

  const useSample = attempt(problem, async () => {
    await readFile(sampleFile("positions.csv"));
    // The button that had the keyboard is gone.
    if (document.activeElement === document.body) slot.querySelector("input")?.focus();
  });
  show(about.value);
  const hint = about.hint ?? "A negative quantity is short. Give each claim an expiry date or years to expiry.";
  const node = group({ ...about, hint }, slot, problem, warnings, uploader("positions", "a file of positions", readFile));
  return { node, read: () => read() };
}
