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
  const [status, problem] = [el("p.note", { role: "status" }), problemBox()];
  const [asked, others] = [el("div.fields"), el("div.fields")];
  let file, fields, wasRead, uploads = Promise.resolve();

  // Fields are moved, not made again, so that what is typed during an upload is kept.
  function ask(wanted) {
    fill(asked, wanted.map((name) => fields[name].node));
    fill(others, names.filter((name) => !wanted.includes(name)).map((name) => fields[name].node));
    asked.hidden = !wanted.length;
  }

  function clearAnswers() {
    fields = Object.fromEntries(names.map((name) => [name, propertyField(schema, name, undefined, {})]));
    ask([]);
  }

  const read = attempt(problem, async () => {
    if (!file || ![...questions.querySelectorAll("input")].every((input) => input.reportValidity())) return;
    const answers = readAll(fields) ?? {};
    status.textContent = `Reading ${file.name}…`;
    try {
      await send(file, answers);
      status.textContent = `Read ${file.name}.`;
      wasRead = true;
    } catch (error) {
      status.textContent = `${file.name} could not be read yet.`;
      // A refusal names the options that would settle it.
      const named = (name) => new RegExp(`\\b${name}=|^${name}:|(give|and|or|correct) ${name}\\b`).test(error.message);
      ask(names.filter((name) => named(name) || name in answers));
      asked.querySelector("input, select")?.focus();
      throw error;
    } finally {
      // Offered after success too, as a warning may call for another reading.
      again.hidden = false;
      again.classList.toggle("primary", !wasRead);
    }
  });

  function readAgain(event) {
    uploads = Promise.all([uploads, read(event)]);
  }

  // A file chosen during an upload waits its turn.
  function take(chosen) {
    uploads = uploads.then(() => {
      // One file's date must not be given to the next, though a mended file keeps its answers.
      if (file && (wasRead || file.name !== chosen.name)) clearAnswers();
      [file, wasRead] = [chosen, false];
      return read();
    });
  }

  const again = button("Read it again", readAgain);
  again.hidden = true;
  const questions = el("div.uploader", {}, asked, el("details", {}, el("summary", {}, "Reading options"), others), again);
  // This may stand inside a study's form, which Enter would otherwise submit.
  questions.addEventListener("keydown", (event) => event.key === "Enter" && event.target.matches("input") && readAgain(event));
  clearAnswers();
  return el("div.uploader", {}, dropZone(noun, take), status, problem, questions);
}
