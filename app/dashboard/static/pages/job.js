// One job: its progress while it runs, and then its report.

import { download, get, poll, post, session } from "../api.js";
import { attempt, button, el, fill, problemBox } from "../dom.js";
import { moment, words } from "../format.js";
import { showReport } from "../report.js";
import { study } from "../studies.js";

export async function jobPage(view, { id, signal }) {
  const job = await get(`v1/jobs/${id}`);
  await (job.finished_at ? showResult(view, job) : showProgress(view, job, signal));
}

function showProgress(view, job, signal) {
  const path = `v1/jobs/${job.id}`;
  const [problem, outage] = [problemBox(), problemBox()];
  const bar = el("progress", { max: 1, "aria-label": "Progress" });
  const [stage, share] = [el("span", { role: "status" }), el("strong")];
  function follow(now) {
    bar.value = now.progress;
    share.textContent = `${Math.floor(100 * now.progress)}%`;
    const text = now.status === "queued" ? "Waiting for a worker" : words(now.stage || "starting");
    if (stage.textContent !== text) stage.textContent = text;
  }
  follow(job);
  fill(view,
    el("header", {}, el("h1", {}, study(job.kind).title, " ", job.label && el("span", {}, job.label)),
      el("p.note", {}, `Submitted ${moment(job.created_at)} UTC by ${job.requested_by}. It goes on if you leave this page.`)),
    el("div.card.stack", {}, el("p.row.apart", {}, stage, share), bar,
      session.canWrite && button("Cancel the job", attempt(problem, () => post(`${path}/cancel`))), problem, outage));
  poll(async () => {
    const now = await get(path);
    if (now.finished_at) await showResult(view, now);
    else follow(now);
    return Boolean(now.finished_at);
  }, 0.7, signal, outage);
}

function showResult(view, job) {
  const path = `v1/jobs/${job.id}`;
  const problem = problemBox();
  const saver = (text, route, format) => button(text, attempt(problem, () => download(`${path}/${route}`, { format })));
  const actions = [
    saver("Report", "report", "html"),
    saver("Workbook", "report", "xlsx"),
    session.canWrite && el("a.button", { href: `#/new/${job.kind}?from=${job.id}` }, "Change and rerun"),
  ];
  const tables = job.tables.length > 0 && el("section.card.row.downloads", {},
    el("h2", {}, "Tables as CSV"), job.tables.map((name) => saver(words(name), `tables/${name}`, "csv")));
  return showReport(view, `${path}/view`, actions, tables, problem);
}
