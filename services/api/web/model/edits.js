// Changes to the classes that must also reach whatever names them: routing, batches, targets and the backlog.

import { isObject, state } from "../state.js";
import { meanSize, sizeWithMean } from "./sizes.js";

const NEW_CLASS_LOAD = 0.05;

// While a name is being typed it may be empty, or another class's. References keep the last usable one.
const referredToAs = new WeakMap();
const referenceTo = (jobClass) => referredToAs.get(jobClass) ?? jobClass.name;

/** Whether the form can show the model. JSON can hold anything. */
export const fitsForm = (model) =>
  isObject(model) &&
  Array.isArray(model.classes) &&
  model.classes.every((each) => isObject(each) && isObject(each.size));

export const batchesOf = (model) => (Array.isArray(model.batches) ? model.batches.filter(isObject) : []);

/** Rename a key wherever classes are keys, or remove it if `to` is undefined. */
function rekey(from, to) {
  const places = [
    ...state.model.classes.map((jobClass) => [jobClass, "routing"]),
    ...batchesOf(state.model).map((batch) => [batch, "counts"]),
    [state, "backlog"],
  ];
  for (const [owner, key] of places.filter(([owner, key]) => isObject(owner[key]))) {
    const entries = Object.entries(owner[key]).map(([name, value]) => [name === from ? to : name, value]);
    owner[key] = Object.fromEntries(entries.filter(([name]) => name !== undefined));
  }
  for (const target of state.targets) if (target.class_name === from) target.class_name = to;
}

export function renameClass(jobClass, name) {
  const from = referenceTo(jobClass);
  const others = state.model.classes.filter((other) => other !== jobClass).map(referenceTo);
  const usable = name !== "" && !others.includes(name);
  if (usable && !others.includes(from)) rekey(from, name);
  referredToAs.set(jobClass, usable ? name : from);
  jobClass.name = name;
}

export function removeClass(jobClass) {
  const { model } = state;
  model.classes = model.classes.filter((other) => other !== jobClass);
  if (!model.classes.map(referenceTo).includes(referenceTo(jobClass))) rekey(referenceTo(jobClass), undefined);
  if (model.batches) model.batches = batchesOf(model).filter((batch) => Object.keys(batch.counts ?? {}).length);
}

/** A new class brings a little load, so that it shows in the answers without swamping them. */
export function addClass(size) {
  const { classes, capacity } = state.model;
  size ??= sizeWithMean("exponential", meanSize(classes.at(-1)?.size) ?? 1);
  let position = classes.length + 1;
  while (classes.some(({ name }) => name === `Class ${position}`)) position += 1;
  const rate = (NEW_CLASS_LOAD * (Number(capacity) || 1)) / meanSize(size);
  classes.push({ name: `Class ${position}`, weight: 1, arrival_rate: Number(rate.toPrecision(2)), size });
}
