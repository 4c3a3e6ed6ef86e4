"use strict";

const lang = document.documentElement.lang;
const phone = matchMedia("screen and (max-width: 640px)");

async function unpack(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).text();
}

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

function addButton(parent, text, onClick) {
  const button = add(parent, "button", text);
  button.addEventListener("click", () => onClick(button));
  return button;
}

// Browsers tell of printing in one way or the other.
function onPrint(listener) {
  addEventListener("beforeprint", () => listener(true));
  addEventListener("afterprint", () => listener(false));
  matchMedia("print").addEventListener("change", (event) => listener(event.matches));
}

// Beside its bar, a long label would leave a phone no room for the bar.
function withLabelsAbove(layout) {
  const { tickvals, ticktext } = layout.yaxis;
  const place = { x: 0, xref: "paper", xanchor: "left", yanchor: "bottom", showarrow: false, font: { size: 11 } };
  return {
    ...layout,
    height: layout.height + 18 * tickvals.length,
    bargap: 0.5,
    annotations: tickvals.map((y, i) => ({ ...place, y: y - 0.22, text: ticktext[i] })),
    xaxis: { ...layout.xaxis, showticklabels: false },
    yaxis: { ...layout.yaxis, showticklabels: false, autorange: false, range: [tickvals.length - 0.6, -0.8] },
  };
}

function forPhone(layout) {
  if (layout.meta?.kind === "ranking") return withLabelsAbove(layout);
  if (layout.meta?.kind === "map") return { ...layout, height: 340 };
  const tickvals = layout.xaxis?.tickvals?.filter((_, i) => i % 4 === 0);
  return { ...layout, xaxis: { ...layout.xaxis, tickvals }, legend: { ...layout.legend, y: -0.12, yanchor: "top" } };
}

// With a view box, the print style sheet can scale a chart to the paper.
function fitToPaper(place) {
  for (const svg of place.querySelectorAll("svg.main-svg")) {
    const [width, height] = ["width", "height"].map((side) => svg.getAttribute(side));
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    place.style.setProperty("--shape", `${width} / ${height}`);
  }
}

// Plotly's own toolbar speaks only English, so the page has its own buttons. No chart takes a drag unasked on a
// touch screen, where a drag scrolls the page.
async function showChart(section, chart, { separators, phrases }) {
  const layout = phone.matches ? forPhone(chart.layout) : chart.layout;
  const font = { family: getComputedStyle(document.body).fontFamily, size: 13, color: "#1c2733" };
  const config = { responsive: true, displayModeBar: false, showTips: false };
  const [place, controls] = [".chart", ".controls"].map((selector) => section.querySelector(selector));
  place.style.height = `${layout.height ?? 420}px`;
  await Plotly.newPlot(place, chart.data, { font, separators, dragmode: false, ...layout, height: undefined }, config);
  if (layout.meta?.kind === "map") await runMap(place, controls, layout.meta, phrases);
  addButton(controls, phrases.save, () => Plotly.downloadImage(place, { filename: "chart", format: "png" }));
  place.on("plotly_afterplot", () => fitToPaper(place));
  fitToPaper(place);
}

async function showPage() {
  const data = JSON.parse(await unpack("data"));
  const parts = data.sections.map((content, i) => [document.getElementById(`section-${i}`), content]);
  for (const [section, { table, printedWhole }] of parts) {
    if (table) showTable(section, table, printedWhole, data.phrases.shown);
  }
  add(document.head, "script", await unpack("library"));
  for (const [section, { chart }] of parts) if (chart) await showChart(section, chart, data);
  document.body.dataset.ready = "yes";
}

