// Labelled inputs. Each takes `{label, value, onChange, pointer, hint}`; `pointer` is where its value goes in a
// request, so that a refusal can be shown beside it.

import { h, uniqueId } from "./dom.js";
import { rounded, unitFor } from "./units.js";

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** Text that is not a number is sent as it is, so that the service refuses it by name. */
function parseNumber(text, worth = 1) {
  const value = DECIMAL.test(text) ? Number(text) * worth : NaN;
  if (!Number.isFinite(value)) return text;
  return worth === 1 ? value : rounded(value, 15);
}

const parseList = (text) =>
  text
    .split(/[\s,]+/)
    .filter(Boolean)
    .map((word) => parseNumber(word));

function spell(value, worth = 1) {
  if (typeof value === "number") return String(rounded(value / worth, 7));
  return typeof value === "string" ? value : value == null ? "" : JSON.stringify(value);
}

const spellList = (list) => (Array.isArray(list) ? list.map((item) => JSON.stringify(item)).join(", ") : spell(list));

function field({ label, pointer, hint, wide, hideLabel }, control, suffix) {
  control.id = uniqueId();
  const help = hint && h("p.hint", { id: uniqueId() }, hint);
  if (help) control.setAttribute("aria-describedby", help.id);
  return h(
    wide ? "div.field.wide" : "div.field",
    { "data-pointer": pointer },
    h(hideLabel ? "label.unseen" : "label", { for: control.id }, label),
    h("div.control", control, suffix),
    help,
  );
}

function textInput(value, placeholder, oninput) {
  return h("input", { type: "text", value, placeholder, oninput, autocomplete: "off", spellcheck: "false" });
}

function select(choices, value, attributes) {
  const options = choices.map(([key, label]) => h("option", { selected: key === value }, label));
  return h("select", attributes, options);
}

export function textField(options) {
  const { value, placeholder, onChange } = options;
  return field(
    options,
    textInput(spell(value), placeholder, (event) => onChange(event.target.value)),
  );
}

/** With a `scale` of several units, a menu beside the number picks one. An empty field gives undefined. */
export function numberField(options) {
  const { label, value, placeholder, onChange, scale = [["", 1]] } = options;
  let unit = unitFor(value, scale);
  const report = () => onChange(input.value.trim() ? parseNumber(input.value.trim(), unit[1]) : undefined);
  const input = textInput(spell(value, unit[1]), placeholder, report);
  input.inputMode = "decimal";
  if (scale.length === 1) return field(options, input, unit[0] && h("span.unit", unit[0]));
  const onchange = (event) => {
    unit = scale[event.target.selectedIndex];
    report();
  };
  const menu = select(
    scale.map((each) => [each, each[0]]),
    unit,
    { class: "unit", "aria-label": `${label}: unit`, onchange },
  );
  return field(options, input, menu);
}

/** Numbers separated by commas, in the model's own unit. */
export function listField(options) {
  const { value, onChange, scale } = options;
  const input = textInput(spellList(value), null, () =>
    onChange(input.value.trim() ? parseList(input.value) : undefined),
  );
  const unit = scale && unitFor(0, scale)[0];
  return field(options, input, unit && h("span.unit", unit));
}

/** One row to a line. */
export function matrixField(options) {
  const { value, onChange } = options;
  const oninput = () =>
    onChange(
      area.value
        .split("\n")
        .map(parseList)
        .filter((row) => row.length),
    );
  const text = Array.isArray(value) ? value.map(spellList).join("\n") : spell(value);
  const area = h("textarea", { rows: 3, wrap: "off", spellcheck: "false", oninput }, text);
  return field(options, area);
}

/** `choices` are [value, label] pairs. A value that is not among them is shown, so that the menu never misleads. */
export function selectField(options) {
  const { value, onChange } = options;
  const known = options.choices.some(([key]) => key === value);
  const choices = known ? options.choices : [[value, spell(value) || "Choose…"], ...options.choices];
  return field(
    options,
    select(choices, value, { onchange: (event) => onChange(choices[event.target.selectedIndex][0]) }),
  );
}

export function checkField({ label, value, onChange, pointer }) {
  const box = h("input", { type: "checkbox", checked: Boolean(value), onchange: () => onChange(box.checked) });
  return h("div.field.wide", { "data-pointer": pointer }, h("label.check", box, label));
}

/** The options that tie a field to `owner[key]`, where `owner` is at `pointer` in the request. */
export function bound(owner, key, pointer, changed) {
  const onChange = (value) => {
    if (value === undefined) delete owner[key];
    else owner[key] = value;
    changed();
  };
  return { value: owner[key], pointer: `${pointer}/${key}`, onChange };
}
