// Takes a file, and asks the reader's questions until the file can be read.

import { attempt, button, el, fill, problemBox } from "../dom.js";
import { propertyField, readAll } from "./fields.js";
import { uploadOptions } from "./schema.js";

export function dropZone(noun, take) {
  const input = el("input", { type: "file", hidden: true, onchange: () => {
    if (input.files.length) take(input.files[0]);
    input.value = ""; // so that the same file, once mended, can be chosen again
  } });
  const chooser = button("Choose a file", () => input.click());
  chooser.ariaLabel = `Choose a file with ${noun}`;
  const zone = el("div.drop", {
    ondragover: () => zone.classList.add("over"),
    ondragleave: () => zone.classList.remove("over"),
    ondrop: ({ dataTransfer }) => {
      zone.classList.remove("over");
      if (dataTransfer.files.length) take(dataTransfer.files[0]);
    },
  }, el("p", {}, `Drop ${noun} here`), chooser, input);
  return zone;
}

// `send(file, options)` uploads to the route and uses its answer.
export function uploader(route, noun, send) {
  const schema = { properties: uploadOptions(route) };
  const names = Object.keys(schema.properties);
  const [status, problem, questions] = [el("p.note", { role: "status" }), problemBox(), el("div.uploader")];
  let file, fields, wasRead;

  function ask(asked = [], answers = {}) {
    fields = Object.fromEntries(names.map((name) => [name, propertyField(schema, name, answers[name], {})]));
    const nodes = (chosen) => el("div.fields", {}, chosen.map((name) => fields[name].node));
    fill(questions,
      asked.length > 0 && nodes(asked),
      el("details", {}, el("summary", {}, "Reading options"), nodes(names.filter((name) => !asked.includes(name)))),
      file && button("Read it again", read, wasRead ? "" : ".primary"));
  }

  const read = attempt(problem, async () => {
    if (!file || ![...questions.querySelectorAll("input")].every((input) => input.reportValidity())) return;
    const answers = readAll(fields) ?? {};
    status.textContent = `Reading ${file.name}…`;
    try {
      await send(file, answers);
      status.textContent = `Read ${file.name}.`;
      wasRead = true;
      ask([], answers); // a warning may call for another reading
    } catch (error) {
      status.textContent = `${file.name} could not be read yet.`;
      // A refusal names the options that would settle it.
      const named = (name) => new RegExp(`\\b${name}=|^${name}:|(give|and|or|correct) ${name}\\b`).test(error.message);
      ask(names.filter((name) => named(name) || name in answers), answers);
      questions.querySelector(":scope > .fields :is(input, select)")?.focus();
      throw error;
    }
  });

  // This may stand inside a study's form, which Enter would otherwise submit.
  questions.addEventListener("keydown", (event) => event.key === "Enter" && event.target.matches("input") && read(event));
  ask();
  const zone = dropZone(noun, (chosen) => {
    // One file's date must not be given to the next, though a mended file keeps its answers.
    if (file && (wasRead || file.name !== chosen.name)) ask();
    [file, wasRead] = [chosen, false];
    read();
  });
  return el("div.uploader", {}, zone, status, problem, questions);
}
