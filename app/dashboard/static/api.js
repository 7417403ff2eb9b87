// Calls the service. Paths are relative, so the dashboard works under any prefix.

import { el } from "./dom.js";

// The key lasts as long as the tab.
export const session = {
  identity: null,
  get key() { return sessionStorage.getItem("key"); },
  set key(key) { key ? sessionStorage.setItem("key", key) : sessionStorage.removeItem("key"); },
  get canWrite() { return this.identity.role !== "reader"; },
};

export async function call(path, { query = {}, ...options } = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null && value !== "");
  const url = given.length ? `${path}?${new URLSearchParams(given)}` : path;
  const headers = session.key ? { Authorization: `Bearer ${session.key}` } : {};
  const response = await fetch(url, { headers, ...options }).catch(() => {
    throw new Error("The service cannot be reached.");
  });
  if (response.ok) return response;
  if (response.status === 401) dispatchEvent(new Event("signed-out"));
  const problem = await response.json().catch(() => ({}));
  const error = new Error(problem.detail ?? `The service answered ${response.status}.`);
  throw Object.assign(error, { status: response.status });
}

export const get = async (path, query) => (await call(path, { query })).json();
export const post = async (path, body, query) => (await call(path, { method: "POST", body, query })).json();

// A plain link could not carry the key.
export async function download(path, query) {
  const response = await call(path, { query });
  const [, name] = /filename="(.+)"/.exec(response.headers.get("Content-Disposition"));
  const href = URL.createObjectURL(await response.blob());
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// Answers may overtake each other, so `use` gets only that of the newest call.
export function newestOnly(ask, use) {
  let calls = 0;
  return async (...given) => {
    const turn = ++calls;
    const answer = await ask(...given);
    if (turn === calls) use(answer);
  };
}

// Repeats `look` until it returns true or the page is left. An outage shows, and is waited out.
export async function poll(look, seconds, signal, problem) {
  while (true) {
    await new Promise((resume) => setTimeout(resume, 1000 * seconds));
    if (signal.aborted) return;
    if (document.hidden) continue;
    try {
      const done = await look();
      problem.textContent = "";
      if (done) return;
    } catch (error) {
      problem.textContent = `${error.message.replace(/\.?$/, ".")} Trying again.`;
    }
  }
}
