// Tables that sort, filter and grow.

const FIRST_ROWS = phone.matches ? 4 : 10;
const MORE_ROWS = 100;
const LONG_TEXT = 45; // characters: such a cell gets a wide column

function formatter({ decimals, date }) {
  if (date && lang === "ru") return (value) => value?.replace(/(\d+)-(\d+)-(\d+)/, "$3.$2.$1") ?? "";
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

function showTable(section, columns, printedWhole, { shown: shownPhrase, mostPrinted }) {
  const [head, body, input, count, more] = ["thead tr", "tbody", "input", "output", ".more"].map((selector) =>
    section.querySelector(selector),
  );
  const formats = columns.map(formatter);
  const whole = formatter({ decimals: 0 });
  const order = [...columns[0].values.keys()];
  let limit = FIRST_ROWS;
  let printing = false;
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
    for (const row of rows.slice(0, printing ? Math.max(limit, mostPrinted) : limit)) {
      const line = add(body, "tr");
      columns.forEach(({ header, values, decimals, date }, i) => {
        const text = formats[i](values[row]);
        const look = decimals !== null ? "number" : date && !text.includes(" ") ? "date" : text.length > LONG_TEXT ? "long" : "";
        add(line, "td", text, look).dataset.label = header;
      });
    }
    count.textContent = shownPhrase.replace("{shown}", whole(body.rows.length)).replace("{all}", whole(rows.length));
    more.hidden = rows.length <= limit;
  }

  for (const column of columns) {
    const cell = add(head, "th", "", column.decimals === null ? "" : "number");
    add(cell, "button", (cell.dataset.label = column.header));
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
  if (printedWhole) {
    onPrint((now) => {
      printing = now;
      draw();
    });
  }
  draw();
}
