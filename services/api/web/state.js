// Everything that the user has entered. Inputs change it in place, then announce the change.

import { toast } from "./ui/toast.js";
import { UNIT_SYSTEMS } from "./ui/units.js";

export const state = {};
const events = new EventTarget();

export const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

/**
 * `model`: the model has changed. `layout`: so has something that the editor's inputs do not show yet.
 * `options`: only a view or its settings have.
 */
export function announce(...changes) {
  for (const change of changes) events.dispatchEvent(new Event(change));
}

export function on(change, listener) {
  events.addEventListener(change, listener);
}

/** Start again from an example, a file or a link. A link can hold anything, so only the model goes unchecked. */
export function load({ model, units, example, view, targets, solveFor, backlog }) {
  Object.assign(
    state,
    structuredClone({
      model: model ?? null,
      units: Object.hasOwn(UNIT_SYSTEMS, units) ? units : "plain",
      example,
      view: view ?? state.view,
      targets: Array.isArray(targets) ? targets.filter(isObject) : [],
      solveFor,
      backlog: isObject(backlog) ? backlog : {},
      unparsed: false,
    }),
  );
  announce("layout", "model");
}

/** Make a change that loses something, and offer to take it back. */
export function undoably(message, change) {
  const before = structuredClone(state);
  change();
  toast(message, { label: "Undo", action: () => load(before) });
}
