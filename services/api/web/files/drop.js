// Files that are dropped on the page or chosen: a model is opened, and anything else goes to the importers.

import { parse } from "../editor/json-text.js";
import { isObject, load, undoably } from "../state.js";
import { h } from "../ui/dom.js";
import { toast } from "../ui/toast.js";
import { openImport } from "./dialog.js";

const LARGEST_MODEL = 20_000_000;
// Dates, clock times, a heading that names a time, or rows that start with an epoch time.
const LOG_MARKS =
  /\d\d:\d\d|\d{4}-\d\d-\d\d|(?<![a-z])(time(stamp)?|ts|date|arrival|start)(?![a-z])|^1\d{9}\D.*\n1\d{9}\D/im;

async function modelIn(file) {
  try {
    const content = file.size <= LARGEST_MODEL && parse(await file.text());
    return [content, content.model].find((model) => isObject(model) && Array.isArray(model.classes));
  } catch {
    return undefined;
  }
}

/** Only a first guess: the dialog lets the user say otherwise. */
function looksLikeLog(name, start) {
  return /\.(log|gz|jsonl)$/i.test(name) || LOG_MARKS.test(start.replace(/^#.*\n/gm, ""));
}

async function open(file, classIndex) {
  const start = await file
    .slice(0, 4096)
    .text()
    .catch(() => null);
  if (start === null) return toast(`“${file.name}” cannot be read. Choose a file, not a folder.`);
  const model = start.trimStart().startsWith("{") && (await modelIn(file));
  if (model) undoably(`Opened “${file.name}”.`, () => load({ model }));
  else openImport(file, looksLikeLog(file.name, start) ? "trace" : "sizes", classIndex);
}

/** `classIndex` is the class that a size distribution would go to. */
export function chooseFile(classIndex) {
  const input = h("input", { type: "file", onchange: () => input.files[0] && open(input.files[0], classIndex) });
  input.click();
}

export function acceptDrops() {
  const hasFiles = (event) => event.dataTransfer?.types.includes("Files");
  const highlight = (shown) => document.body.classList.toggle("dropping", shown);
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    highlight(true);
  });
  addEventListener("dragleave", (event) => event.relatedTarget || highlight(false));
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    highlight(false);
    document.querySelector("dialog.import")?.close();
    const card = event.target.closest?.("[data-class]");
    open(event.dataTransfer.files[0], card ? Number(card.dataset.class) : undefined);
  });
}
