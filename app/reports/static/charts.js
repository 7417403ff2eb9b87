// Draws the figures that the server left in `data-figure`. plotly.js must have loaded.

const DRAWN = ".js-plotly-plot:not([data-figure])";
const config = { displayModeBar: false, doubleClick: false, showTips: false };

export async function drawCharts(root) {
  for (const chart of root.querySelectorAll("[data-figure]")) {
    if (!chart.isConnected) return;
    const { data, layout } = JSON.parse(chart.dataset.figure);
    await Plotly.newPlot(chart, data, { ...layout, ...size(chart) }, config);
    if (!chart.isConnected) return Plotly.purge(chart);
    chart.removeAttribute("data-figure");
    scaleToFit(chart);
    // Lets the page answer a key or a click between charts.
    await new Promise((resume) => setTimeout(resume));
  }
}

export function forgetCharts(root) {
  for (const chart of root.querySelectorAll(DRAWN)) Plotly.purge(chart);
}

// plotly.js fails on a width of zero, as in a collapsed window.
function size(chart) {
  return { width: Math.max(chart.clientWidth, 200), height: chart.clientHeight };
}

// Printing narrows the page with no time to draw again, so the drawing must scale by itself.
function scaleToFit(chart) {
  for (const svg of chart.querySelectorAll("svg.main-svg")) {
    svg.setAttribute("viewBox", `0 0 ${chart.layout.width} ${chart.layout.height}`);
    svg.setAttribute("preserveAspectRatio", "xMinYMin meet");
  }
}

addEventListener("resize", () => {
  for (const chart of document.querySelectorAll(DRAWN)) {
    if (size(chart).width === chart.layout.width) continue;
    Plotly.relayout(chart, size(chart)).then(() => chart.isConnected && scaleToFit(chart));
  }
});
