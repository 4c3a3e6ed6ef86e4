// Draws the page's charts. Plotly is large, so it is fetched only once the page itself can be read and used.
// The map's names and buttons are those of the report: its map.js needs `phone` and `addButton` from here.
"use strict";

const phone = matchMedia("screen and (max-width: 760px)");

function addButton(parent, text, onClick) {
  const button = parent.appendChild(Object.assign(document.createElement("button"), { textContent: text, className: "slim" }));
  button.addEventListener("click", () => onClick(button));
  return button;
}

const plotly = new Promise((loaded) => {
  addEventListener("load", () => {
    document.head.append(Object.assign(document.createElement("script"), { src: "/static/plotly.js", onload: loaded }));
  });
});

async function draw(box) {
  const { data, layout } = JSON.parse(box.querySelector("script").textContent);
  layout.font = { family: getComputedStyle(box).fontFamily, size: 12, color: "#3d4a59" };
  layout.separators = document.documentElement.lang === "ru" ? ",\u00a0" : ".,";
  await plotly;
  await Plotly.newPlot(box, data, layout, { displayModeBar: false, responsive: true, showTips: false });
  if (!box.matches(".map")) return;
  const controls = document.getElementById("map-controls");
  box.on("plotly_click", ({ points: [point] }) => point.customdata && showBalance(point.customdata));
  await runMap(box, controls, layout.meta, JSON.parse(controls.dataset.phrases));
}

async function showBalance(station) {
  const query = new URLSearchParams(location.search);
  query.set("station", station);
  await swap("balance", `/map?${query}`);
  document.getElementById("balance").scrollIntoView({ block: "nearest", behavior: "smooth" });
}

document.querySelectorAll(".chart").forEach(draw);
document.addEventListener("swapped", ({ detail }) => detail.querySelectorAll(".chart").forEach(draw));
