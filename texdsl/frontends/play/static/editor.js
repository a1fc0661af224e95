// The textarea, its coloured mirror and its undo history.

import { byId, element } from "./dom.js";
import { tokenize } from "./language.js";

const PAUSE_MS = 700;
const MOST_UNDOS = 500;

export const area = byId("text");
export const editor = Object.assign(new EventTarget(), { tokens: [] });

// Our own history, as the browser forgets its own whenever a slider rewrites the text.
let history = [];
let present = 0;
let lastEdit = {};
let marked = null;

export function load(text) {
  area.value = text;
  area.setSelectionRange(0, 0);
  byId("scroller").scrollTop = 0;
  [history, present, lastEdit] = [[snapshot()], 0, {}];
  changed("load");
}

/** Edits of one `cause` in quick succession are undone together. */
export function replace(start, end, text, cause, caret = "end") {
  area.setRangeText(text, start, end, caret);
  remember(cause);
  changed(cause);
}

/** Underlines `[start, end]` until the next edit, or nothing if given null. */
export function mark(place) {
  if (!place && !marked) return;
  marked = place;
  paint();
}

export function select(start, end) {
  area.focus({ preventScroll: true });
  area.setSelectionRange(start, end);
  lineAt(start).line.scrollIntoView({ block: "nearest" });
}

/** Where a character is on the screen. */
export function rectangleAt(position) {
  let { line, column } = lineAt(position);
  const walker = document.createTreeWalker(line, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    if (column <= walker.currentNode.length) {
      const range = new Range();
      range.setStart(walker.currentNode, column);
      range.collapse(true);
      return range.getBoundingClientRect();
    }
    column -= walker.currentNode.length;
  }
  return line.getBoundingClientRect();
}

const revealCaret = () => lineAt(area.selectionEnd).line.scrollIntoView({ block: "nearest" });

function lineAt(position) {
  const lines = area.value.slice(0, position).split("\n");
  return { line: byId("mirror").children[lines.length - 1], column: lines.at(-1).length };
}

const snapshot = () => ({ text: area.value, caret: area.selectionEnd });

function remember(cause) {
  const joins = cause === lastEdit.cause && Date.now() - lastEdit.time < PAUSE_MS;
  history = [...history.slice(0, joins ? present : present + 1), snapshot()].slice(-MOST_UNDOS);
  present = history.length - 1;
  lastEdit = { cause, time: Date.now() };
}

function travel(steps) {
  if (!history[present + steps]) return;
  const { text, caret } = history[(present += steps)];
  area.value = text;
  area.setSelectionRange(caret, caret);
  lastEdit = {};
  changed("undo");
  if (document.activeElement === area) revealCaret();
}

function changed(cause) {
  marked = null;
  editor.tokens = tokenize(area.value);
  paint();
  editor.dispatchEvent(new CustomEvent("change", { detail: cause }));
}

function paint() {
  const [from, to] = marked ?? [Infinity, Infinity];
  const lines = [element("div")];
  // An error at the end of a line has no character to underline.
  let placed = !marked;
  for (const { kind, text, start, end } of editor.tokens) {
    if (text === "\n") {
      if (!placed && start >= from) placed = lines.at(-1).appendChild(element("mark"));
      lines.push(element("div"));
      continue;
    }
    const cut = (a, b) => text.slice(Math.max(0, a - start), Math.max(0, b - start));
    const wrong = cut(from, Math.max(to, from + 1));
    const parts = [cut(start, from), wrong && element("mark", {}, wrong), cut(Math.max(to, from + 1), end)];
    lines.at(-1).append(element("span", { class: `t-${kind}` }, parts));
    placed ||= wrong;
  }
  if (!placed) lines.at(-1).append(element("mark"));
  const page = new DocumentFragment();
  for (const line of lines) page.append(line);
  byId("mirror").replaceChildren(page);
}

area.addEventListener("input", (event) => {
  remember(event.inputType);
  changed(event.inputType);
});

// The textarea scrolls for an instant when it gains a line before its mirror does.
area.addEventListener("scroll", () => {
  area.scrollTo(0, 0);
  revealCaret();
});

// An error or a new slider takes its room from the editor, and must not cover the line in hand.
new ResizeObserver(() => document.activeElement === area && revealCaret()).observe(byId("scroller"));

area.addEventListener("beforeinput", (event) => {
  const { selectionStart: start, selectionEnd: end, value } = area;
  if (event.inputType === "historyUndo") travel(-1);
  else if (event.inputType === "historyRedo") travel(1);
  else if (event.inputType === "insertLineBreak") {
    const indent = value.slice(0, start).split("\n").at(-1).match(/^[ \t]*/)[0];
    replace(start, end, `\n${indent}`, "line");
    revealCaret();
  } else return;
  event.preventDefault();
});

area.closest("section").addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  if (!(event.ctrlKey || event.metaKey) || event.altKey || !["z", "y"].includes(key)) return;
  event.preventDefault();
  travel(key === "z" && !event.shiftKey ? -1 : 1);
});
