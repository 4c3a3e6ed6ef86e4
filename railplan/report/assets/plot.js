// Draws the charts and the map, in the report and at the desk.
"use strict";

const phone = matchMedia("screen and (max-width: 640px)");

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

function addButton(parent, text, onClick) {
  const button = add(parent, "button", text);
  button.addEventListener("click", () => onClick(button));
  return button;
}

const ruler = document.createElement("canvas").getContext("2d");
const NARROW = 700; // pixels: beside its bar, a long label would leave such a chart no room for the bar

// Of a chart's text, which has entities, in its small letters.
function widthOf(text) {
  ruler.font = `11px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text.replace(/&[#\w]+;/g, "&")).width;
}

function cutTo(width, text) {
  const letters = text.match(/&[#\w]+;|./gsu) ?? [];
  while (widthOf(text) > width && letters.pop()) text = `${letters.join("")}…`;
  return text;
}

function withLabelsAbove(layout, width) {
  const { tickvals, ticktext } = layout.yaxis;
  const room = width - layout.margin.l - layout.margin.r - 4;
  const place = { x: 0, xref: "paper", xanchor: "left", yanchor: "bottom", showarrow: false, font: { size: 11 } };
  const labels = tickvals.map((y, i) => ({ ...place, y: y - 0.22, text: cutTo(room, ticktext[i]) }));
  return {
    ...layout,
    height: layout.height + 18 * tickvals.length,
    bargap: 0.5,
    annotations: [...layout.annotations, ...labels],
    xaxis: { ...layout.xaxis, showticklabels: false, showgrid: false, zerolinecolor: "#dde2e8" },
    yaxis: { ...layout.yaxis, showticklabels: false, autorange: false, range: [tickvals.length - 0.6, -0.8] },
  };
}

function fitted(layout, width) {
  if (layout.meta?.kind === "ranking") return width < NARROW ? withLabelsAbove(layout, width) : layout;
  if (!phone.matches) return layout;
  if (layout.meta?.kind === "map") return { ...layout, height: 380 };
  const tickvals = layout.xaxis?.tickvals?.filter((_, i) => i % 3 === 0);
  const legend = { ...layout.legend, yref: "container", y: 0, yanchor: "bottom", maxheight: 0.5 };
  return { ...layout, height: layout.height + 50, xaxis: { ...layout.xaxis, tickvals }, legend };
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
async function showChart(place, chart, words) {
  const layout = fitted(chart.layout, place.clientWidth);
  const font = { family: getComputedStyle(document.body).fontFamily, size: 13, color: "#1c2733" };
  const config = { responsive: true, displayModeBar: false, showTips: false };
  const controls = place.nextElementSibling;
  place.style.height = `${layout.height ?? 420}px`;
  await Plotly.newPlot(place, chart.data, { font, separators: words.separators, dragmode: false, ...layout, height: undefined }, config);
  if (layout.meta?.kind === "map") await runMap(place, controls, layout.meta, words);
  addButton(controls, words.save, () => Plotly.downloadImage(place, { filename: "chart", format: "png" }));
  place.on("plotly_afterplot", () => fitToPaper(place));
  fitToPaper(place);
}

// The map's buttons, and the names of its stations. As many names are shown as fit the view, so zooming adds more.

const PIXELS_A_NAME = 22000; // of the map's area
const HUBS = 4; // the busiest stations are named even where arrows crowd them
const NAME_HEIGHT = 14;
const ARROW_RADIUS = 7;
const ZOOM_STEP = 2;
const FOUND_ZOOM = 3; // of the whole map, around a station that was searched for
// Where a name may stand, as shares of its width and height that lie left of and above the station.
const SIDES = {
  "top center": [0.5, 1.4],
  "bottom center": [0.5, -0.4],
  "middle right": [-0.08, 0.5],
  "middle left": [1.08, 0.5],
  "top right": [-0.05, 1.3],
  "top left": [1.05, 1.3],
  "bottom right": [-0.05, -0.3],
  "bottom left": [1.05, -0.3],
};

function overlap(a, b) {
  return a.left < b.left + b.width && b.left < a.left + a.width && a.top < b.top + b.height && b.top < a.top + a.height;
}

// The plot's size in pixels, and where a point falls in it.
function viewOf(plot) {
  const { margin, xaxis, yaxis } = plot.layout;
  const width = plot.clientWidth - margin.l - margin.r;
  const height = plot.clientHeight - margin.t - margin.b;
  const along = (value, [low, high]) => (value - low) / (high - low);
  return { width, height, at: (x, y) => [width * along(x, xaxis.range), height * (1 - along(y, yaxis.range))] };
}

// A short lane is little more than its arrow, so names keep off the arrows of the busiest lanes.
function arrowBoxes(plot, view) {
  const size = 2 * ARROW_RADIUS;
  return plot.data
    .filter((trace) => trace.meta === 0 && trace.name === "arrows")
    .flatMap((trace) => trace.x.flatMap((x, i) => (x === null ? [] : [view.at(x, trace.y[i])])))
    .map(([x, y]) => ({ left: x - ARROW_RADIUS, top: y - ARROW_RADIUS, width: size, height: size }));
}

const traceNamed = (plot, name) => plot.data.findIndex((trace) => trace.name === name);

// An arrow that touches a station would take its click, so it waits for a closer zoom. `arrows` has them all.
function keepArrowsOffStations(plot, arrows) {
  const view = viewOf(plot);
  const { x, y, marker } = plot.data[traceNamed(plot, "stations")];
  const dots = x.map((_, i) => [...view.at(x[i], y[i]), marker.size[i] / 2]);
  const clear = (trace) =>
    trace.x.map((x, i) => {
      const [left, top] = view.at(x, trace.y[i]);
      return dots.some(([a, b, radius]) => (a - left) ** 2 + (b - top) ** 2 < (radius + trace.radius) ** 2) ? null : x;
    });
  if (arrows.length) return Plotly.restyle(plot, { x: arrows.map(clear) }, arrows.map((trace) => trace.index));
}

function showNames(plot, stations) {
  const view = viewOf(plot);
  const arrows = arrowBoxes(plot, view);
  const taken = (plot.layout.annotations ?? []).map((label) => {
    const [[x, y], width] = [view.at(label.x, label.y), 1.2 * widthOf(label.text) + 12];
    return { left: x - width / 2, top: y + label.ay - NAME_HEIGHT, width, height: NAME_HEIGHT - label.ay };
  });
  const names = [];
  const inView = (box) =>
    box.left >= 0 && box.top >= 0 && box.left + box.width <= view.width && box.top + box.height <= view.height;
  for (const station of stations) {
    if (station.station === plot.dataset.found) continue; // it has a label of its own
    if (names.length >= Math.max(8, (view.width * view.height) / PIXELS_A_NAME)) break;
    const [x, y] = view.at(station.x, station.y);
    const width = widthOf(station.text) + 6;
    const size = { width, height: NAME_HEIGHT };
    const covered = (box) => arrows.filter((arrow) => overlap(box, arrow)).length;
    const [place] = Object.entries(SIDES)
      .map(([side, [left, top]]) => ({ side, left: x - left * width, top: y - top * NAME_HEIGHT, ...size }))
      .filter((box) => inView(box) && !taken.some((other) => overlap(box, other)))
      .sort((a, b) => covered(a) - covered(b));
    if (!place || (covered(place) && names.length >= HUBS)) continue;
    taken.push(place);
    names.push({ ...station, side: place.side });
  }
  const column = (key) => [names.map((name) => name[key])];
  return Plotly.restyle(plot, { x: column("x"), y: column("y"), text: column("text"), textposition: column("side") }, traceNamed(plot, "names"));
}

function zoom(plot, factor) {
  const scaled = ([low, high]) => [-1, 1].map((sign) => (low + high) / 2 + (sign * (high - low)) / 2 / factor);
  Plotly.relayout(plot, { "xaxis.range": scaled(plot.layout.xaxis.range), "yaxis.range": scaled(plot.layout.yaxis.range) });
}

function markStation(plot, code, view = {}) {
  const station = plot.layout.meta.names.find((one) => one.station === code);
  if (!station) return;
  plot.dataset.found = code;
  const look = { ax: 0, ay: -34, standoff: 8, arrowhead: 2, bgcolor: "#fff", bordercolor: "#1c2733", borderpad: 3 };
  return Plotly.relayout(plot, { ...view, annotations: [{ x: station.x, y: station.y, text: station.text, ...look }] });
}

// Marks the station, in the middle of a closer view.
function goToStation(plot, code) {
  const station = plot.layout.meta.names.find((one) => one.station === code);
  if (!station) return;
  const around = (axis) => {
    const [low, high] = plot.whole[`${axis}axis.range`];
    return [-1, 1].map((sign) => station[axis] + (sign * (high - low)) / 2 / FOUND_ZOOM);
  };
  return markStation(plot, code, { "xaxis.range": around("x"), "yaxis.range": around("y") });
}

function addTierButtons(plot, controls, labels) {
  const buttons = labels.map((label, tier) =>
    addButton(controls, label, (pressed) => {
      for (const button of buttons) button.ariaPressed = button === pressed;
      Plotly.restyle(plot, { visible: plot.data.map((trace) => (trace.meta ?? 0) <= tier) });
    }),
  );
  buttons[0].ariaPressed = true;
}

async function runMap(plot, controls, { names, tiers }, words) {
  plot.whole = { "xaxis.range": [...plot.layout.xaxis.range], "yaxis.range": [...plot.layout.yaxis.range] };
  const byFinger = phone.matches || matchMedia("(pointer: coarse)").matches;
  if (tiers.length > 1) addTierButtons(plot, controls, tiers);
  addButton(controls, words.zoom_in, () => zoom(plot, ZOOM_STEP));
  addButton(controls, words.zoom_out, () => zoom(plot, 1 / ZOOM_STEP));
  addButton(controls, words.whole_map, () => Plotly.relayout(plot, structuredClone(plot.whole)));
  addButton(controls, words.move_map, (button) => {
    button.ariaPressed = button.ariaPressed !== "true";
    Plotly.relayout(plot, { dragmode: button.ariaPressed === "true" ? "pan" : byFinger ? false : "zoom" });
  }).ariaPressed = false;
  // Fixed ranges keep the names from widening the view that they are chosen for.
  await Plotly.relayout(plot, { ...structuredClone(plot.whole), dragmode: byFinger ? false : "zoom" });
  const arrows = plot.data.flatMap(({ name, x, y, marker }, index) =>
    name === "arrows" ? [{ index, x: [...x], y, radius: marker.size / 2 }] : [],
  );
  const tidy = async () => {
    await keepArrowsOffStations(plot, arrows);
    await showNames(plot, names);
  };
  plot.on("plotly_relayout", tidy);
  await tidy();
}
