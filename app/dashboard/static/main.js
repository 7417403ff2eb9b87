// Signs in, and shows the page that the address names after its `#`.

import { get, session } from "./api.js";
import { forgetCharts } from "./charts.js";
import { button, el, fill } from "./dom.js";
import { chainPage } from "./pages/chain.js";
import { dataPage } from "./pages/data.js";
import { jobPage } from "./pages/job.js";
import { overviewPage } from "./pages/overview.js";
import { signInPage } from "./pages/sign-in.js";
import { studiesPage, studyPage } from "./pages/study.js";

// Each page's address, its entry in the menu, and a function that fills `view`.
const PAGES = [
  [/^\/?$/, "#/", overviewPage],
  [/^\/data$/, "#/data", dataPage],
  [/^\/chains\/(\w+)$/, "#/data", chainPage],
  [/^\/new$/, "#/new", studiesPage],
  [/^\/new\/([\w-]+)$/, "#/new", studyPage],
  [/^\/jobs\/(\w+)$/, "#/", jobPage],
];

const main = document.querySelector("main");
let needsKey = document.body.dataset.needsKey === "true";
let visit = new AbortController();

async function show() {
  visit.abort();
  const { signal } = (visit = new AbortController());
  const view = el("div.stack", {}, el("p.note", {}, "Loading…"));
  forgetCharts(main);
  fill(main, view);
  scrollTo(0, 0);
  main.focus({ preventScroll: true });
  try {
    if (needsKey && !session.key) signInPage(view, show);
    else await showPage(view, signal);
  } catch (error) {
    fill(view, el("h1", {}, "This page cannot be shown"), el("p.problem", { role: "alert" }, error.message));
  }
  if (!signal.aborted) document.title = `${view.querySelector("h1")?.textContent ?? ""} · modelcap`;
}

async function showPage(view, signal) {
  session.identity ??= await get("v1/me");
  const { name, role, desk, key_id } = session.identity;
  const who = `${name} · ${role} · ${desk ?? "all desks"}`;
  fill(document.querySelector("#identity"), key_id && [who, button("Sign out", signOut)]);
  const [path, search] = location.hash.slice(1).split("?");
  const [pattern, menu, page] = PAGES.find(([pattern]) => pattern.test(path)) ?? [];
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === menu ? "page" : null;
  if (!page) throw new Error("There is no page at this address.");
  const query = Object.fromEntries(new URLSearchParams(search));
  await page(view, { id: pattern.exec(path)[1], query, signal });
}

function signOut() {
  session.key = session.identity = null;
  needsKey = true;
  fill(document.querySelector("#identity"));
  show();
}

addEventListener("hashchange", show);
addEventListener("signed-out", () => main.querySelector("#key") || signOut());
// A file dropped beside its target would otherwise replace the page.
for (const name of ["dragover", "drop"]) addEventListener(name, (event) => event.preventDefault());
// A field that the browser refuses must be in sight.
addEventListener("invalid", ({ target }) => target.closest("details")?.setAttribute("open", ""), true);
show();
