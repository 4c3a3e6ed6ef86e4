// Draws the page's charts. Plotly is large, so it is fetched only once the page itself can be read and used.
"use strict";

const ABOVE_FOUND = 130; // pixels of the map that show above a station that was searched for
const chartWords = JSON.parse(document.currentScript.dataset.words);
const plotly = new Promise((loaded) => {
  addEventListener("load", () => {
    document.head.append(Object.assign(document.createElement("script"), { src: "/static/plotly.js", onload: loaded }));
  });
});

async function draw(box) {
  const chart = JSON.parse(box.querySelector("script").textContent);
  box.style.height = `${fitted(chart.layout, box.clientWidth).height}px`; // so that the page does not jump when Plotly arrives
  const isMap = chart.layout.meta?.kind === "map";
  const found = isMap && document.getElementById("balance").dataset.station;
  // The station will stand in the map's middle. With that near the top of the window, its balance shows below.
  if (found) scrollBy(0, box.getBoundingClientRect().top + box.clientHeight / 2 - ABOVE_FOUND);
  await plotly;
  await showChart(box, chart, chartWords);
  if (found) await goToStation(box, found);
  box.on("plotly_click", ({ points: [{ customdata: station }] }) => {
    if (!station) return;
    markStation(box, station);
    showBalance(station);
  });
}

async function showBalance(station) {
  const query = new URLSearchParams(location.search);
  query.set("station", station);
  await swap("balance", `/map?${query}`);
  document.getElementById("balance").scrollIntoView({ block: "nearest", behavior: "smooth" });
}

document.querySelectorAll(".chart").forEach(draw);
document.addEventListener("swapped", ({ detail }) => detail.querySelectorAll(".chart").forEach(draw));
