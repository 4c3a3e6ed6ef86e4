// Draws the page's charts. Plotly is large, so it is fetched only once the page itself can be read and used.
"use strict";

const chartWords = JSON.parse(document.currentScript.dataset.words);
const plotly = new Promise((loaded) => {
  addEventListener("load", () => {
    document.head.append(Object.assign(document.createElement("script"), { src: "/static/plotly.js", onload: loaded }));
  });
});

async function draw(box) {
  const chart = JSON.parse(box.querySelector("script").textContent);
  box.style.height = `${chart.layout.height}px`; // so that the page does not jump when Plotly arrives
  await plotly;
  await showChart(box, chart, chartWords);
  box.on("plotly_click", ({ points: [point] }) => point.customdata && showBalance(point.customdata));
}

async function showBalance(station) {
  const query = new URLSearchParams(location.search);
  query.set("station", station);
  await swap("balance", `/map?${query}`);
  document.getElementById("balance").scrollIntoView({ block: "nearest", behavior: "smooth" });
}

document.querySelectorAll(".chart").forEach(draw);
document.addEventListener("swapped", ({ detail }) => detail.querySelectorAll(".chart").forEach(draw));
