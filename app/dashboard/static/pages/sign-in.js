// Asks for an API key.

import { get, session } from "../api.js";
import { attempt, el, fill, problemBox } from "../dom.js";

export function signInPage(view, done) {
  const problem = problemBox();
  const key = el("input", { id: "key", type: "password", required: true, autocomplete: "off", pattern: "\\s*[!-~]+\\s*" });
  const onsubmit = attempt(problem, async () => {
    session.key = key.value.trim();
    try {
      session.identity = await get("v1/me");
    } catch (error) {
      session.key = null;
      throw error;
    }
    done();
  });
  fill(view, el("form.card.stack.narrow", { onsubmit },
    el("h1", {}, "Sign in"),
    el("div.field", {}, el("label", { for: "key" }, "API key"), key,
      el("small", {}, "Your administrator gives you one. It is kept until you close this tab.")),
    problem,
    el("button.primary", {}, "Sign in")));
  key.focus();
}
