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

// `send(file, options)` uploads to the route. `leave(answer)` may then go to another page, so it is
// called only if the person is still here and has asked for no other reading.
export function uploader(route, noun, send, leave) {
  const schema = { properties: uploadOptions(route) };
  const names = Object.keys(schema.properties);
  const [status, problem] = [el("p.note", { role: "status" }), problemBox()];
  const [asked, others] = [el("div.fields"), el("div.fields")];
  const fields = {};
  let file, answers, wasRead, waiting = 0, readings = Promise.resolve();

  // Fields are moved, not made again, so that what is typed during an upload is kept.
  function ask(wanted) {
    const focused = document.activeElement;
    fill(asked, wanted.map((name) => fields[name].node));
    fill(others, names.filter((name) => !wanted.includes(name)).map((name) => fields[name].node));
    asked.hidden = !wanted.length;
    focused.focus({ preventScroll: true });
  }

  function clear(some) {
    for (const name of some) fields[name] = propertyField(schema, name, undefined, {});
    ask([]);
  }

  const read = attempt(problem, async () => {
    if (![...questions.querySelectorAll("input")].every((input) => input.reportValidity())) return;
    const focused = document.activeElement;
    [answers, wasRead] = [readAll(fields) ?? {}, false];
    status.textContent = `Reading ${file.name}…`;
    try {
      const answer = await send(file, answers);
      status.textContent = `Read ${file.name}.`;
      wasRead = true;
      if (zone.isConnected && waiting === 1) leave?.(answer);
    } catch (error) {
      status.textContent = `${file.name} could not be read yet.`;
      // A refusal names the options that would settle it.
      const named = (name) => new RegExp(`\\b${name}=|^${name}:|(give|with|and|or|correct) ${name}\\b`).test(error.message);
      const hasMovedOn = ![focused, document.body].includes(document.activeElement);
      ask(names.filter((name) => named(name) || name in answers));
      if (!hasMovedOn) asked.querySelector("input, select")?.focus();
      throw error;
    } finally {
      // Offered after success too, as a warning may call for another reading.
      again.hidden = false;
      again.classList.toggle("primary", !wasRead);
    }
  });

  // A reading that is asked for during another waits its turn.
  function inTurn(reading) {
    zone.ariaBusy = ++waiting > 0;
    readings = readings.then(reading).finally(() => (zone.ariaBusy = --waiting > 0));
  }

  function take(chosen) {
    // One file's date must not be given to the next. A mended file keeps its answers, and what was
    // entered after a file had been read is meant for the next.
    if (wasRead) clear(names.filter((name) => fields[name].read() === answers[name]));
    else if (answers && file.name !== chosen.name) clear(names);
    [file, answers, wasRead] = [chosen, undefined, false];
    return read();
  }

  function readAgain(event) {
    event.preventDefault();
    if (file) inTurn(read);
  }

  const zone = dropZone(noun, (chosen) => inTurn(() => take(chosen)));
  const again = button("Read it again", readAgain);
  again.hidden = true;
  const questions = el("div.uploader", {}, asked, el("details", {}, el("summary", {}, "Reading options"), others), again);
  // This may stand inside a study's form, which Enter would otherwise submit.
  questions.addEventListener("keydown", (event) => event.key === "Enter" && event.target.matches("input") && readAgain(event));
  clear(names);
  return el("div.uploader", {}, zone, status, problem, questions);
}
