// Shows a report that the service has rendered.

import { call } from "./api.js";
import { drawCharts } from "./charts.js";
import { el, fill } from "./dom.js";

let plotly;

// Five megabytes, so only pages with charts ask for it.
function loadPlotly() {
  return (plotly ??= new Promise((resolve, reject) => {
    const onerror = () => {
      plotly = null;
      reject(new Error("The chart library could not be loaded."));
    };
    document.head.append(el("script", { src: "dashboard/plotly.js", onload: resolve, onerror }));
  }));
}

export async function showReport(view, path, actions, ...after) {
  const report = el("div");
  // The service's template escapes all text, and the page's policy allows no inline script.
  report.innerHTML = await (await call(path)).text();
  fill(view, el("div.result", {}, el("div.row.actions", {}, actions), report), after);
  if (!report.querySelector("[data-figure]")) return;
  await loadPlotly();
  await drawCharts(report);
}
