const lang = document.documentElement.lang;

async function unpack(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).text();
}

// Browsers tell of printing in one way or the other.
function onPrint(listener) {
  addEventListener("beforeprint", () => listener(true));
  addEventListener("afterprint", () => listener(false));
  matchMedia("print").addEventListener("change", (event) => listener(event.matches));
}

// Takes a name, a part of one or a code. Of several stations that fit, the busiest is shown.
function addStationSearch(plot, words) {
  const { names } = plot.layout.meta;
  const label = ({ name, station }) => (name === station ? name : `${name} (${station})`);
  const input = Object.assign(document.createElement("input"), { type: "search", placeholder: words.find_station });
  const list = Object.assign(add(plot.parentNode, "datalist"), { id: "stations" });
  for (const station of names) add(list, "option").value = label(station);
  input.setAttribute("list", list.id);
  input.ariaLabel = words.find_station;
  plot.nextElementSibling.prepend(input);
  input.addEventListener("input", () => input.setCustomValidity(""));
  input.addEventListener("change", async () => {
    const typed = searchable(input.value.trim());
    if (!typed) return;
    const found =
      names.find(({ name, station }) => [name, station].map(searchable).includes(typed)) ??
      names.find((station) => searchable(label(station)).includes(typed));
    input.setCustomValidity(found ? "" : words.no_station);
    if (!input.reportValidity()) return;
    await goToStation(plot, found.station);
    plot.scrollIntoView({ block: "nearest" });
  });
}

async function showPage() {
  const data = JSON.parse(await unpack("data"));
  const parts = data.sections.map((content, i) => [document.getElementById(`section-${i}`), content]);
  for (const [section, { table, printedWhole }] of parts) {
    if (table) showTable(section, table, printedWhole, data);
  }
  add(document.head, "script", await unpack("library"));
  for (const [section, { chart }] of parts.filter(([, content]) => content.chart)) {
    const plot = section.querySelector(".chart");
    await showChart(plot, chart, data.words);
    if (chart.layout.meta?.kind === "map") addStationSearch(plot, data.words);
  }
  document.body.dataset.ready = "yes";
}

