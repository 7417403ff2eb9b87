// The front page: the books and the jobs, kept up to date.

import { get, newestOnly, poll, session } from "../api.js";
import { button, el, fill, problemBox, refill, table } from "../dom.js";
import { count, figure, moment, words } from "../format.js";
import { select } from "../forms/inputs.js";
import { loadSchema, studyKinds } from "../forms/schema.js";
import { sampleOffer } from "../sample.js";
import { inOrder, study } from "../studies.js";
import { bookCard, datedReports } from "./books.js";
import { chainUploader } from "./data.js";

const PAGE = 20;
const MOST_JOBS = 500;
const REFRESH_SECONDS = 2;
// A charge that ends beyond the jobs on show is found within so many refreshes.
const BOOKS_EVERY = 15;

export async function overviewPage(view, { signal }) {
  await loadSchema();
  const [books, jobs, outage] = [el("div.grid"), el("div"), problemBox()];
  const kind = select([["", "All studies"], ...inOrder(studyKinds()).map((each) => [each, study(each).title])]);
  kind.ariaLabel = "Kind of study";
  const problem = problemBox();
  const reports = datedReports(problem);
  let limit = PAGE, refreshes = 0, shown = {};

  async function look() {
    const page = await get("v1/jobs", { limit, kind: kind.value });
    const ended = String(page.jobs.map((job) => job.finished_at));
    const isDue = ended !== shown.ended || ++refreshes % BOOKS_EVERY === 0;
    return { ...page, ended, books: (isDue ? await get("v1/dashboard/books") : shown).books };
  }

  const refresh = newestOnly(look, (seen) => {
    shown = seen;
    // A colleague's first job must not take away a file that is being read.
    const isInUse = welcome.querySelector('[role="status"]:not(:empty), .problem:not(:empty)');
    welcome.hidden = !session.canWrite || (!isInUse && (seen.jobs.length > 0 || kind.value !== ""));
    older.hidden = !seen.next_cursor || limit >= MOST_JOBS;
    reports.hidden = !seen.books.length;
    refill(jobs, jobTable(seen.jobs));
    const none = el("p.note", {}, "Give a capital charge a label, and that book appears here with its trend.");
    refill(books, seen.books.length ? seen.books.map(bookCard) : none);
  });

  const refreshNow = () => refresh().catch((error) => (outage.textContent = error.message));
  kind.addEventListener("change", refreshNow);
  const older = button("Show older jobs", () => refreshNow((limit = Math.min(3 * limit, MOST_JOBS))), ".quiet");
  const welcome = el("div.grid.two", {}, sampleOffer(refresh),
    el("section.card.stack", {}, el("h2", {}, "Or start from your own quotes"), chainUploader()));
  await refresh();
  fill(view,
    el("header.row.apart", {},
      el("div", {}, el("h1", {}, "Model risk overview"), el("p.note", {}, "What each book can lose because its option model is wrong.")),
      session.canWrite && el("a.button.primary", { href: "#/new/capital-charges" }, "New capital charge")),
    outage, welcome,
    el("section.stack", {}, el("div.row.apart", {}, el("h2", {}, "Books"), reports), problem, books),
    el("section.card.stack", {}, el("div.row.apart", {}, el("h2", {}, "Jobs"), kind), jobs, older));
  poll(refresh, REFRESH_SECONDS, signal, outage);
}

function status(job) {
  const share = job.status === "running" ? ` ${Math.floor(100 * job.progress)}%` : "";
  return [
    el(`span.badge.${job.status}`, {}, words(job.status) + share), " ",
    job.warnings.length > 0 && el("span.note", {}, count(job.warnings.length, "warning")),
  ];
}

function jobTable(jobs) {
  if (!jobs.length) return el("p.note", {}, "No jobs yet.");
  const everyDesk = session.identity.desk === null;
  return table(["Study", "Label", "Status", "By.optional", "Submitted (UTC).optional", "Seconds taken.number.optional"], jobs.map((job) => [
    el("a", { href: `#/jobs/${job.id}` }, study(job.kind).title), job.label, status(job),
    everyDesk ? `${job.requested_by}, ${job.desk}` : job.requested_by,
    moment(job.created_at), job.compute_seconds === null ? "" : figure(job.compute_seconds, 2),
  ]));
}
