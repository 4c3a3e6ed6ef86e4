"use strict";

const FIRST_ROWS = 10;
const MORE_ROWS = 100;
const LONG_TEXT = 60; // characters: such a cell gets a wide column
const lang = document.documentElement.lang;

async function unpack(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).text();
}

function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

function formatter({ decimals }) {
  if (decimals === null) return (value) => String(value ?? "");
  const format = new Intl.NumberFormat(lang, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  return (value) => (value === null ? "" : format.format(value).replace(/^-([0.,]+)$/, "$1").replace("-", "−"));
}

function searchable(text) {
  return text.toLowerCase().replaceAll("ё", "е");
}

// Blank cells go last in either direction.
function byColumn({ values, decimals }, sign) {
  const compare = decimals === null ? new Intl.Collator(lang, { numeric: true }).compare : (a, b) => a - b;
  return (a, b) => (values[a] === null) - (values[b] === null) || sign * compare(values[a], values[b]);
}

function showTable(section, columns, shownPhrase) {
  const [head, body, input, count, more] = ["thead tr", "tbody", "input", "output", ".more"].map((selector) =>
    section.querySelector(selector),
  );
  const formats = columns.map(formatter);
  const whole = formatter({ decimals: 0 });
  const order = [...columns[0].values.keys()];
  let limit = FIRST_ROWS;
  let texts = null; // made at the first search

  function matching() {
    const terms = searchable(input.value).split(" ").filter(Boolean);
    if (!terms.length) return order;
    const cells = (row) => columns.map(({ values }, i) => `${values[row] ?? ""}\n${formats[i](values[row])}`);
    texts ??= columns[0].values.map((_, row) => searchable(cells(row).join("\n")));
    return order.filter((row) => terms.every((term) => texts[row].includes(term)));
  }

  function draw() {
    const rows = matching();
    body.replaceChildren();
    for (const row of rows.slice(0, limit)) {
      const line = add(body, "tr");
      columns.forEach(({ values, decimals }, i) => {
        const text = formats[i](values[row]);
        add(line, "td", text, decimals !== null ? "number" : text.length > LONG_TEXT ? "long" : "");
      });
    }
    count.textContent = shownPhrase.replace("{shown}", whole(body.rows.length)).replace("{all}", whole(rows.length));
    more.hidden = rows.length <= limit;
  }

  for (const column of columns) {
    const cell = add(head, "th", "", column.decimals === null ? "" : "number");
    add(cell, "button", column.header);
    cell.addEventListener("click", () => {
      const was = cell.getAttribute("aria-sort");
      const ascending = was ? was === "descending" : column.decimals === null;
      for (const other of head.cells) other.removeAttribute("aria-sort");
      cell.setAttribute("aria-sort", ascending ? "ascending" : "descending");
      order.sort(byColumn(column, ascending ? 1 : -1));
      draw();
    });
  }
  input.addEventListener("input", draw);
  more.addEventListener("click", () => {
    limit += MORE_ROWS;
    draw();
  });
  draw();
}

function showChart(section, { data, layout }, separators) {
  const font = { family: getComputedStyle(document.body).fontFamily, size: 13, color: "#1c2733" };
  const buttons = [["zoom2d", "pan2d", "resetScale2d", "toImage"]];
  const config = { responsive: true, displaylogo: false, showTips: false, modeBarButtons: buttons };
  const place = section.querySelector(".chart");
  place.style.height = `${layout.height ?? 420}px`;
  return Plotly.newPlot(place, data, { font, separators, ...layout, height: undefined }, config);
}

async function showPage() {
  const data = JSON.parse(await unpack("data"));
  const parts = data.sections.map((content, i) => [document.getElementById(`section-${i}`), content]);
  for (const [section, { table }] of parts) if (table) showTable(section, table, data.shown);
  add(document.head, "script", await unpack("library"));
  for (const [section, { chart }] of parts) if (chart) await showChart(section, chart, data.separators);
  document.body.dataset.ready = "yes";
}

showPage();
