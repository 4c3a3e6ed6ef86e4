// Every page works from its address alone. This script makes it smoother: a table changes in place, a form keeps
// what was typed when it is refused, and work under way shows its progress.
"use strict";

const POLL_MILLISECONDS = 1000;
const TYPING_MILLISECONDS = 250;
const say = (key) => document.body.dataset[key];

async function pageAt(address) {
  const response = await fetch(address, { headers: { accept: "text/html" } });
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

// Loads an address, and takes from it only the part of the page with this id, and the parts that follow it.
// Of several loads, the last one counts.
let lastSwap = 0;
async function swap(id, address, keep = null) {
  const turn = ++lastSwap;
  document.getElementById(id).setAttribute("aria-busy", "true");
  const page = await pageAt(address).catch(() => null);
  const fresh = page?.getElementById(id);
  if (turn !== lastSwap) return;
  if (!fresh) return location.assign(address);
  const focused = document.activeElement?.dataset.focus;
  const old = document.getElementById(id);
  for (const part of document.querySelectorAll(`[data-follows="${id}"]`)) part.replaceWith(page.getElementById(part.id));
  if (keep) {
    // The control that someone is typing in must stay as it is.
    for (const part of old.querySelectorAll("[data-part]")) {
      part.replaceWith(fresh.querySelector(`[data-part="${part.dataset.part}"]`));
    }
    old.removeAttribute("aria-busy");
    history.replaceState(null, "", address);
  } else {
    old.replaceWith(fresh);
    history.pushState(null, "", address);
    if (focused) fresh.querySelector(`[data-focus="${CSS.escape(focused)}"]`)?.focus();
    if (fresh.getBoundingClientRect().top < 0) fresh.scrollIntoView();
  }
  document.dispatchEvent(new CustomEvent("swapped", { detail: document.getElementById(id) }));
}
addEventListener("popstate", () => location.hash || location.reload());

// The page's address, with a grid's own parameters taken from `wanted` and all others as they are now.
function withGrid(grid, wanted) {
  const own = ([name]) => name.startsWith(`${grid.dataset.grid}.`);
  const others = [...new URLSearchParams(location.search)].filter((entry) => !own(entry));
  const query = new URLSearchParams([...others, ...[...wanted].filter((entry) => own(entry) && entry[1])]);
  return `${location.pathname}?${query}`;
}

function filter(form) {
  const grid = form.closest("[data-grid]");
  const wanted = new FormData(form);
  const sort = `${grid.dataset.grid}.sort`;
  wanted.set(sort, new URLSearchParams(location.search).get(sort) ?? "");
  swap(grid.id, withGrid(grid, wanted), form);
}

function refuse(form, lines) {
  form.querySelector(".refusal")?.remove();
  const box = Object.assign(document.createElement("div"), { className: "notice bad refusal", tabIndex: -1 });
  box.setAttribute("role", "alert");
  box.append(...lines.map((line) => Object.assign(document.createElement("p"), { textContent: line })));
  form.append(box);
  box.focus();
}

// Each fault of a value goes under its own field, and the first such field takes the focus.
function markFields(form, faults) {
  for (const note of form.querySelectorAll(".fault")) note.remove();
  for (const input of form.querySelectorAll("[aria-invalid]")) input.removeAttribute("aria-invalid");
  for (const [name, text] of Object.entries(faults)) {
    const input = form.querySelector(`[name="${CSS.escape(name)}"]:not([type=hidden])`);
    const note = Object.assign(document.createElement("small"), { className: "fault", textContent: text });
    (input?.closest(".field") ?? form.querySelector(".refusal")).append(note);
    input?.setAttribute("aria-invalid", "true");
    input?.closest("details")?.setAttribute("open", "");
  }
  form.querySelector("[aria-invalid]")?.focus();
}

// XMLHttpRequest, unlike fetch, tells how much of an upload has gone.
function send(form, button) {
  const data = new FormData(form, button);
  const bytes = [...data.values()].reduce((sum, value) => sum + (value.size ?? 0), 0);
  // Planning while rules above are typed but not saved would pass over them.
  if (form.dataset.unsaved && typedForms(form).some(holdsRules)) return refuse(form, [form.dataset.unsaved]);
  // Of several files of one kind, the last to be sent counts.
  const files = data.getAll("files").sort((one, other) => one.lastModified - other.lastModified);
  data.delete("files");
  for (const file of files) data.append("files", file);
  if (bytes > Number(say("uploadLimit"))) return refuse(form, [say("tooLarge")]);
  const request = new XMLHttpRequest();
  const bar = form.querySelector("progress");
  form.setAttribute("aria-busy", "true");
  request.upload.onprogress = (event) => bar && Object.assign(bar, { hidden: false, value: event.loaded / event.total });
  request.onloadend = () => {
    if (request.response?.next) return arrive(request.response.next, form);
    form.removeAttribute("aria-busy");
    if (bar) bar.hidden = true;
    for (const input of form.querySelectorAll("[type=file][data-submits]")) input.value = "";
    refuse(form, request.response?.problems ?? [say("offline")]);
    markFields(form, request.response?.fields ?? {});
  };
  request.open("POST", form.getAttribute("action"));
  request.setRequestHeader("accept", "application/json");
  request.responseType = "json";
  request.send(data);
}

// The forms in which something is typed and not yet sent.
const typedForms = (sent) => [...document.querySelectorAll("main form[method=post][data-edited]")]
  .filter((form) => form !== sent && !form.querySelector("[type=file]"));
const holdsRules = (form) => !form.matches("[action$='/map']");
const keepsTyped = (sent) => document.querySelector(".way") && typedForms(sent).length;
// What a form does, whatever its month is called by now.
const purposeOf = (form) => [
  form.getAttribute("action")?.replace(/^\/cases\/[^/]+/, ""),
  ...[...form.querySelectorAll("[name=what], [name=shape], input[name=text]")].map((input) => input.value),
].join();

// Shows a month's page afresh, around the forms that someone has typed in.
function renew(page, typed) {
  const fresh = page.querySelector("main");
  for (const form of typed) {
    const twin = [...fresh.querySelectorAll("form")].find((other) => purposeOf(other) === purposeOf(form));
    if (!twin) continue;
    form.setAttribute("action", twin.getAttribute("action"));
    form.querySelector("[name=revision]").value = twin.querySelector("[name=revision]").value;
    twin.closest("details")?.setAttribute("open", "");
    twin.replaceWith(form);
  }
  document.title = page.title;
  document.querySelector("main").replaceWith(fresh);
}

// While the files are being read, the page lacks some of its forms, so the old page stays until they are.
async function arriveWithTyped(next, sent) {
  const page = await pageAt(next).catch(() => null);
  if (!page?.querySelector(".way")) return location.assign(next);
  if (page.querySelector("[data-polls]")) return setTimeout(arriveWithTyped, POLL_MILLISECONDS, next, sent);
  history.replaceState(null, "", next);
  renew(page, typedForms(sent));
}

function arrive(address, sent) {
  const next = new URL(address, location.href);
  // What a file replaced, and the way to undo that, are told at the top.
  if (sent.matches(".way ~ * [action$='/files'], .way ~ * [action$='/remove']")) scrollTo(0, 0);
  if (keepsTyped(sent) && /^\/cases\/[^/]+$/.test(next.pathname)) arriveWithTyped(next, sent);
  else if (next.pathname + next.search === location.pathname + location.search) location.reload();
  else location.assign(next);
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.matches(".filters")) filter(form);
  else if (form.getAttribute("method") !== "post") return;
  else if (!form.hasAttribute("aria-busy") && (!form.dataset.confirm || confirm(form.dataset.confirm))) {
    send(form, event.submitter);
  }
  event.preventDefault();
});

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-turns]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const grid = link.closest("[data-grid]");
  swap(grid.id, withGrid(grid, new URL(link.href).searchParams));
});

let typing;
document.addEventListener("input", ({ target }) => {
  if (target.form) target.form.dataset.edited = "yes";
  if (!target.form?.matches(".filters")) return;
  clearTimeout(typing);
  typing = setTimeout(filter, target.type === "search" ? TYPING_MILLISECONDS : 0, target.form);
});

document.addEventListener("change", ({ target }) => {
  if (target.type === "file") {
    target.closest(".drop").querySelector(".chosen").textContent = [...target.files].map((file) => file.name).join(", ");
  }
  if (target.matches("[data-submits]") && target.value) target.form.requestSubmit();
});

// The file input covers its whole zone and takes a drop by itself. A file dropped beside it must not replace the page.
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    const zone = event.target.closest?.(".drop");
    if (zone) zone.classList.toggle("over", type === "dragover");
    else if (event.dataTransfer.types.includes("Files")) event.preventDefault();
  });
}

document.addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.matches("input, select, textarea")) return;
  event.preventDefault();
  document.querySelector("main [type=search]")?.focus();
});

// A phone's menu is wider than the screen, so it starts at the page that is open.
const opened = document.querySelector(".side nav [aria-current]");
if (opened) opened.parentNode.scrollLeft = opened.offsetLeft - (opened.parentNode.clientWidth - opened.offsetWidth) / 2;

// A part marked `data-polls` is fetched again until the page no longer has it. Then the whole page has news.
async function poll() {
  const part = document.querySelector("[data-polls]");
  if (!part) return;
  const page = await pageAt(location.href).catch(() => null);
  document.getElementById("offline").hidden = page !== null;
  const fresh = page?.querySelector("[data-polls]");
  if (page && !fresh) return keepsTyped() ? renew(page, typedForms()) : location.reload();
  if (fresh && fresh.innerHTML !== part.innerHTML) part.replaceChildren(...fresh.childNodes);
  // A button stands outside that part, or it would be replaced under the pointer and lose the focus.
  for (const one of document.querySelectorAll("[data-comes-and-goes]")) one.hidden = page?.getElementById(one.id)?.hidden ?? one.hidden;
  setTimeout(poll, POLL_MILLISECONDS);
}
setTimeout(poll, POLL_MILLISECONDS);

// A page that stays open all day must not go on showing orders that have been replaced.
async function watchPlanInForce() {
  const response = await fetch("/in-force").catch(() => null);
  if (response?.ok) document.getElementById("outdated").hidden = (await response.text()) === say("inForce");
}
if (document.getElementById("outdated")) {
  setInterval(watchPlanInForce, 15 * POLL_MILLISECONDS);
  addEventListener("focus", watchPlanInForce);
}
