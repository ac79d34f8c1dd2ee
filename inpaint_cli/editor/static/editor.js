// The editor's page. The server holds the edits: this sends it strokes, and shows what it reports.

import { Pointer, TOOLS } from "./pointer.js";
import { GONE, get, post } from "./server.js";
import { Strip } from "./strip.js";
import { Tiles } from "./tiles.js";
import { View } from "./view.js";

const $ = (id) => document.getElementById(id);
const MESSAGE_MS = 4000;
const LEAST_WIDTH = 1, MOST_WIDTH = 512;

const folder = await get("folder");
/** The picture that is open: its place in the folder, and the server's last word on it. */
let current = null;
let opening = Promise.resolve();
let messageTimer = 0;
let unansweredEdits = 0;

const view = new View($("picture"), drawn);
const pointer = new Pointer($("overlay"), view, (stroke) => {
  const points = stroke.points.map((point) => point.map((at) => Math.round(at * 100) / 100));
  edit({ tool: stroke.tool, width: stroke.width, points }, stroke);
});
const strip = new Strip($("strip"), folder.names, (index) => open(index));

// Opening a picture, and following it

async function open(index, page = 0) {
  if (index < 0 || index >= folder.names.length) return;
  current?.requests.abort();
  const own = (current = { index, page, address: `pictures/${index}/${page}`, requests: new AbortController() });
  history.replaceState(null, "", `#${index + 1}${page ? `.${page + 1}` : ""}`);
  document.title = `${folder.names[index]} – inpaint`;
  $("name").textContent = folder.names[index];
  $("facts").textContent = "";
  $("activity").textContent = "Opening…";
  $("problem").hidden = true;
  strip.choose(index);
  pointer.waiting.clear();
  pointer.cancel();
  view.show(null);
  try {
    // One at a time, so that the server decodes none of those that a held key runs past.
    opening = opening.catch(() => {}).then(() => own === current && get(own.address));
    const news = await opening;
    if (own !== current) return;
    const { width, height } = news.picture;
    view.show(new Tiles(own.address, width, height, () => view.redraw()));
    const before = JSON.parse(sessionStorage.getItem(own.address));
    if (before) view.place(...before);
    if (!sessionStorage.getItem("width")) showWidth(Math.max(width, height) / 100 + 12);
    hear(news);
    await follow(own);
  } catch (error) {
    if (own !== current) return;
    if (page && !own.picture) {
      say(error.message);
      return open(index);
    }
    showProblem(error.message);
    if (error.message !== GONE && !own.picture) strip.setStatus(index, "failed");
  }
}

/** Each request waits until something changes, through this tab or another. */
async function follow(own) {
  while (own === current) {
    // A hidden tab must not hold one of the browser's few connections.
    if (document.hidden) await new Promise((wake) => document.addEventListener("visibilitychange", wake, { once: true }));
    hear(await get(`${own.address}/news?since=${own.revision}`, own.requests.signal));
  }
}

function hear({ revision, picture, changed, statuses, saving, messages }) {
  current.revision = revision;
  for (const [layers, rect] of changed) view.tiles.outdate(layers, rect ?? [0, 0, Infinity, Infinity]);
  for (const [index, status] of Object.entries(statuses)) strip.setStatus(index, status);
  for (const message of messages) say(message);
  if (picture?.warning && !current.picture?.warning) say(picture.warning);
  current.picture = picture ?? current.picture;
  showState(current.picture, saving);
  view.redraw();
}

function showState(picture, saving) {
  $("facts").textContent = `${picture.width} × ${picture.height} · ${picture.kind}${picture.isVideo ? " · strokes hold for all frames" : ""}`;
  $("pages").hidden = picture.pages < 2;
  $("page-word").textContent = picture.isVideo ? "Frame" : "Page";
  $("page-count").textContent = `of ${picture.pages}`;
  $("page").max = picture.pages;
  if (document.activeElement !== $("page")) $("page").value = current.page + 1;
  $("finding").hidden = picture.isVideo;
  $("undo").disabled = !picture.canUndo;
  $("redo").disabled = !picture.canRedo;
  if (!unansweredEdits && !$("sensitivity").matches(":active")) {
    $("detect").checked = picture.detect;
    $("sensitivity").value = picture.sensitivity;
    showSensitivity();
  }
  const search = picture.searched === null ? "" : `Looking for damage… ${Math.round(100 * picture.searched)}%`;
  const repairs = picture.fillsToDo || picture.repairsToDo ? "Repairing…" : "";
  $("activity").textContent = saving ? `Saving… ${saving} to go` : search || repairs || RESTING[picture.status];
}

const RESTING = { new: "", edited: "Edits kept", saved: "Saved", failed: "Not saved", saving: "Saving…" };

function drawn(isComplete) {
  const picture = current?.picture;
  const showsRepairs = isComplete && picture && !picture.fillsToDo;
  for (const stroke of pointer.waiting) {
    if (showsRepairs && stroke.revision <= current.revision) pointer.waiting.delete(stroke);
  }
  pointer.draw();
  $("zoom").textContent = view.tiles ? `${Math.round(100 * view.scale)}%` : "";
  if (isComplete) strip.start();
  const isBusy = !showsRepairs || picture.repairsToDo || picture.searched !== null;
  setBusy($("problem").hidden && Boolean(isBusy || unansweredEdits || current.awaited > current.revision));
}

const setBusy = (isBusy) => document.querySelector("main").setAttribute("aria-busy", isBusy);

function showProblem(text) {
  $("problem").textContent = text;
  $("problem").hidden = false;
  $("activity").textContent = "";
  view.show(null);
  strip.start();
}

function say(text) {
  $("message").textContent = text;
  $("message").hidden = false;
  clearTimeout(messageTimer);
  messageTimer = setTimeout(() => ($("message").hidden = true), MESSAGE_MS + 40 * text.length);
}

// Changing it

async function edit(change, stroke) {
  const own = current;
  if (!own.picture) return;
  if (stroke) pointer.waiting.add(stroke);
  unansweredEdits++;
  setBusy(true);
  try {
    const { revision, message } = await post(`${own.address}/edits`, change);
    own.awaited = revision;
    if (stroke) stroke.revision = revision;
    if (message) say(message);
  } catch (error) {
    pointer.waiting.delete(stroke);
    say(`That was not kept: ${error.message}`);
  }
  unansweredEdits--;
  view.redraw();
}

const save = (picture) => post("save", { picture }).catch((error) => say(error.message));

function setTool(tool) {
  pointer.tool = tool;
  $("hint").textContent = TOOLS[tool].hint;
  for (const button of document.querySelectorAll("[data-tool]")) {
    button.setAttribute("aria-pressed", button.dataset.tool === tool);
  }
  if (tool === "pick") setShown("marks", true);
  pointer.draw();
}

function showWidth(width) {
  pointer.width = Math.min(Math.max(Math.round(width), LEAST_WIDTH), MOST_WIDTH);
  $("size").value = Math.log2(pointer.width);
  $("size-value").value = pointer.width;
  pointer.draw();
}

function setWidth(width) {
  showWidth(width);
  sessionStorage.setItem("width", pointer.width);
}

function setShown(name, isShown = !view.shows[name]) {
  view.shows[name] = isShown;
  $(name).setAttribute("aria-pressed", isShown);
  $("legend").hidden = !view.shows.marks;
  view.redraw();
}

function showSensitivity() {
  const { valueAsNumber } = $("sensitivity"), { checked } = $("detect");
  view.shows.sensitivity = checked ? valueAsNumber : null;
  $("sensitivity").disabled = !checked;
  $("sensitivity-value").value = valueAsNumber.toFixed(2);
  view.redraw();
}

// Controls and keys

for (const button of document.querySelectorAll("[data-tool]")) {
  const { key, hint } = TOOLS[button.dataset.tool];
  button.title = `${hint} (${key.toUpperCase()})`;
  button.onclick = () => setTool(button.dataset.tool);
}
for (const name of ["original", "marks", "dust"]) $(name).onclick = () => setShown(name);
for (const tool of ["undo", "redo"]) $(tool).onclick = () => edit({ tool });
$("size").oninput = () => setWidth(2 ** $("size").value);
$("sensitivity").oninput = showSensitivity;
$("sensitivity").onchange = $("detect").onchange = () => {
  showSensitivity();
  edit({ tool: "find", detect: $("detect").checked, sensitivity: $("sensitivity").valueAsNumber });
};
$("page").onchange = () => turnTo($("page").valueAsNumber - 1);
$("zoom").onclick = () => (view.isFitted ? view.zoom(1 / view.scale) : view.fit());
$("save").onclick = () => save(current.index);
$("save-all").onclick = () => save(null);
$("save-all").hidden = folder.names.length < 2;
$("show-keys").onclick = () => $("keys-dialog").showModal();
$("show-command").onclick = () => $("command-dialog").showModal();
$("command").textContent = folder.command;
$("copy").onclick = () => navigator.clipboard.writeText(folder.command);

function turnTo(page) {
  if (page >= 0 && page < current.picture?.pages) open(current.index, Math.floor(page));
}

function holdSpace(isHeld) {
  pointer.holdsSpace = isHeld;
  pointer.draw();
}

/** For each row of the list of keys: how they are written, what they do, and each one's action. */
const KEYS = [
  ...Object.entries(TOOLS).map(([tool, { key, name }]) => [key.toUpperCase(), name, { [key]: () => setTool(tool) }]),
  ["[  ]", "A smaller or larger brush", {
    "[": () => setWidth(Math.min(pointer.width / 1.25, pointer.width - 1)),
    "]": () => setWidth(Math.max(pointer.width * 1.25, pointer.width + 1)),
  }],
  ["Shift+click", "A straight stroke from the last one", {}],
  ["T", "Try the last repair another way", { t: () => edit({ tool: "retry" }) }],
  ["Esc", "Drop the stroke in hand", { escape: () => pointer.cancel() }],
  ["Ctrl+Z", "Undo", { "ctrl+z": () => edit({ tool: "undo" }) }],
  ["Ctrl+Shift+Z", "Redo", { "ctrl+shift+z": () => edit({ tool: "redo" }), "ctrl+y": () => edit({ tool: "redo" }) }],
  ["Hold O or \\", "The original", { o: () => setShown("original", true), "\\": () => setShown("original", true) }],
  ["M", "Marks on or off", { m: () => setShown("marks") }],
  ["D", "Dust view", { d: () => setShown("dust") }],
  ["Hold Space", "Move the picture", { " ": () => holdSpace(true) }],
  ["+  −", "Zoom in or out", {
    "+": () => view.zoom(Math.SQRT2, pointer.hover),
    "=": () => view.zoom(Math.SQRT2, pointer.hover),
    "-": () => view.zoom(Math.SQRT1_2, pointer.hover),
  }],
  ["0  1", "The whole picture, or 100%", { 0: () => view.fit(), 1: () => view.zoom(1 / view.scale, pointer.hover) }],
  ["←  →", "The previous or next picture", { arrowleft: () => open(current.index - 1), arrowright: () => open(current.index + 1) }],
  [",  .", "The previous or next page or frame", { ",": () => turnTo(current.page - 1), ".": () => turnTo(current.page + 1) }],
  ["Ctrl+S", "Save this picture", { "ctrl+s": () => save(current.index) }],
  ["?", "These keys", { "?": () => $("keys-dialog").showModal() }],
];
const ACTIONS = new Map(KEYS.flatMap(([, , actions]) => Object.entries(actions)));

for (const [written, meaning] of KEYS) {
  const [row, term, text] = ["div", "dt", "dd"].map((tag) => document.createElement(tag));
  term.textContent = written;
  text.textContent = meaning;
  row.append(term, text);
  $("keys").append(row);
}

addEventListener("keydown", (event) => {
  const { target } = event;
  // Some keyboards type [ and \ with AltGr, which counts as Ctrl and Alt.
  const hasControl = (event.ctrlKey && !event.altKey) || event.metaKey;
  const key = (hasControl ? (event.shiftKey ? "ctrl+shift+" : "ctrl+") : "") + event.key.toLowerCase();
  const isArrowInUse = key.startsWith("arrow") && (event.altKey || target.type === "range");
  const isSpaceInUse = key === " " && target.type === "checkbox";
  if (!ACTIONS.has(key) || isArrowInUse || isSpaceInUse || target.type === "number" || target.closest("dialog")) return;
  event.preventDefault();
  ACTIONS.get(key)();
});
addEventListener("keyup", ({ key }) => {
  if (key === " ") holdSpace(false);
  if (["o", "O", "\\"].includes(key)) setShown("original", false);
});
addEventListener("blur", () => holdSpace(false));
// After the mouse has used a control, the keys belong to the picture again.
addEventListener("pointerup", ({ target }) => {
  if (target.type !== "number" && !target.closest("dialog")) setTimeout(() => target.closest("input, button")?.blur());
});
addEventListener("pagehide", () => {
  if (view.isFitted) sessionStorage.removeItem(current.address);
  else sessionStorage.setItem(current.address, JSON.stringify([view.scale, view.offset]));
});

setTool("heal");
showWidth(Number(sessionStorage.getItem("width")) || pointer.width);
for (const [index, status] of folder.statuses.entries()) strip.setStatus(index, status);
const [, picture, page = 1] = location.hash.match(/^#(\d+)(?:\.(\d+))?$/) ?? [];
if (picture >= 1 && picture <= folder.names.length) open(picture - 1, page - 1);
else open(...folder.position);
