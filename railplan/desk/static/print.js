// A screen shows a page of each table, and paper gets all the rows that pass the filters.
// Where they cannot be had, or are those of a newer plan, a table's last line still says how many rows are printed.
"use strict";

const shownRows = new Map(); // what stands in the page while it is printed, and what goes back afterwards
const pagedGrids = () => document.querySelectorAll("[data-grid]:has(.pager a)");

// It waits for the answer, since a browser that is about to print does not wait for a promise.
function pageWithAllRows() {
  const address = new URL(location.href);
  address.searchParams.set("rows", "all");
  const request = new XMLHttpRequest();
  request.open("GET", address, false);
  request.setRequestHeader("accept", "text/html");
  try {
    request.send();
  } catch {
    return null;
  }
  return request.status === 200 ? new DOMParser().parseFromString(request.responseText, "text/html") : null;
}

function showAllRows() {
  const isDone = [...shownRows.keys()].some((all) => all.isConnected);
  const page = pagedGrids().length && !isDone && pageWithAllRows();
  if (!page) return;
  if (page.body.dataset.inForce !== document.body.dataset.inForce) {
    document.getElementById("outdated")?.removeAttribute("hidden");
    return;
  }
  for (const grid of pagedGrids()) {
    const [some, all] = [grid, page.getElementById(grid.id)].map((one) => one?.querySelector("[data-part=rows]"));
    if (!all) continue;
    shownRows.set(all, some);
    some.replaceWith(all);
  }
}

addEventListener("beforeprint", showAllRows);
addEventListener("afterprint", () => {
  for (const [all, some] of shownRows) all.replaceWith(some);
  shownRows.clear();
});

// Chromium allows no request once a script has called `print`, so the rows come first.
document.addEventListener("click", ({ target }) => {
  if (!target.matches("[data-prints]")) return;
  showAllRows();
  print();
});
// Ctrl+P goes the same way, whatever the keyboard's language.
document.addEventListener("keydown", (event) => {
  if (event.code === "KeyP" && (event.ctrlKey || event.metaKey) && !event.shiftKey) showAllRows();
});
