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

async function showPage() {
  const data = JSON.parse(await unpack("data"));
  const parts = data.sections.map((content, i) => [document.getElementById(`section-${i}`), content]);
  for (const [section, { table, printedWhole }] of parts) {
    if (table) showTable(section, table, printedWhole, data.shown);
  }
  add(document.head, "script", await unpack("library"));
  for (const [section, { chart }] of parts) if (chart) await showChart(section.querySelector(".chart"), chart, data.words);
  document.body.dataset.ready = "yes";
}

