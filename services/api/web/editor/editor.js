// The left side of the page: where a model comes from, and the form or the JSON that edits it.

import { chooseFile } from "../files/drop.js";
import { fitsForm } from "../model/edits.js";
import { EXAMPLES } from "../model/examples.js";
import { load, on, state, undoably } from "../state.js";
import { button, fill, h } from "../ui/dom.js";
import { clearFaults, showFaults } from "../ui/faults.js";
import { tabList } from "../ui/tabs.js";
import { drawForm } from "./form.js";
import { jsonEditor } from "./json.js";

const form = h("div.form", { "data-pointer": "/model" });
const json = jsonEditor();
const tabs = tabList(
  "Edit as",
  [
    { key: "form", label: "Form", panel: form },
    { key: "json", label: "JSON", panel: json.element },
  ],
  choose,
);
let mode = "form";
let faults = [];

/** Show what the service holds against the model, in place of what it held before. */
export function markFaults(found) {
  faults = found;
  clearFaults(form.parentElement);
  if (mode === "form") showFaults(form.parentElement, faults);
  else json.showFaults(faults);
}

function draw() {
  if (!fitsForm(state.model)) mode = "json";
  tabs.show(mode);
  if (mode === "form") drawForm(form);
  else json.draw();
}

function choose(chosen) {
  if (chosen === mode) return;
  if (chosen === "form" && (state.unparsed || !fitsForm(state.model))) return json.holdBack();
  mode = chosen;
  draw();
  markFaults(faults);
}

const currentExample = () => EXAMPLES.find(({ example }) => example === state.example);

/** Whether the model is still this example, with no edits. */
const isExample = (example) => example !== undefined && JSON.stringify(example.model) === JSON.stringify(state.model);

function examplePicker() {
  const about = h("p.hint", { id: "about-example" });
  const onchange = () => {
    const example = EXAMPLES[menu.selectedIndex - 1];
    if (isExample(currentExample())) load(example);
    else undoably("The example has replaced your model.", () => load(example));
  };
  const menu = h(
    "select",
    { id: "example", "aria-describedby": about.id, onchange },
    h("option", { disabled: true }, "Your own model"),
    EXAMPLES.map(({ example }) => h("option", example)),
  );
  on("model", () => {
    const example = currentExample();
    // Once edited it is no longer the example, which can then be picked again. The words stay, so nothing jumps.
    menu.selectedIndex = isExample(example) ? EXAMPLES.indexOf(example) + 1 : 0;
    fill(about, example?.about ?? "You can drop a log, a CDF or a model file anywhere on this page.");
  });
  return h(
    "div.source",
    h("div.field", h("label", { for: menu.id }, "Start from an example"), h("div.control", menu)),
    button("Open a file…", () => chooseFile(), null, {
      title: "A log, a CDF or a model. You can also drop it on the page.",
    }),
    about,
  );
}

export function mountEditor(root) {
  fill(root, h("div.heading", h("h2", "Model"), tabs.element), examplePicker(), h("div", form, json.element));
  on("layout", draw);
}
