// The rows in which the user states what a plan must meet.

import { state } from "../state.js";
import { button, fill, h } from "../ui/dom.js";
import { bound, numberField, selectField } from "../ui/fields.js";
import { rounded } from "../ui/units.js";

const DEFAULT_TARGETS = 4;

// `scale` names a scale of the unit system. `usual(now)` is a bound near what a class gets now.
const responseTime = (label, quantile, factor) => ({
  label,
  metric: "sojourn_time",
  quantile,
  scale: "time",
  usual: (now) => factor * now.time,
});
const MEASURES = [
  responseTime("Mean response time", undefined, 1),
  responseTime("p95 response time", 0.95, 3),
  responseTime("p99 response time", 0.99, 5),
  { label: "Mean time lost to others", metric: "waiting_time", scale: "time", usual: (now) => now.time / 2 },
  { label: "Mean slowdown", metric: "slowdown", usual: (now) => now.time / now.serviceTime },
  { label: "Mean jobs present", metric: "queue_length", usual: (now) => now.queue || 1 },
  {
    label: "Speed that a job sees",
    metric: "flow_throughput",
    scale: "speed",
    limit: "min",
    usual: (now) => now.meanSize / now.time,
  },
];

export const measureOf = (target) =>
  MEASURES.find(({ metric, quantile }) => metric === target.metric && quantile === target.quantile);

function usualTarget({ classes, exact }, name, { metric, quantile, limit = "max", usual }) {
  const index = classes.findIndex((jobClass) => jobClass.name === name);
  const { sojourn_time: time, queue_length: queue } = exact?.classes[index] ?? {};
  const now = { ...classes[index], time: time?.mean || 5 * classes[index].serviceTime, queue: queue?.mean };
  return { class_name: name, metric, quantile, [limit]: rounded(usual(now), 2) };
}

function keepUsableTargets(basis) {
  const names = basis.classes.map(({ name }) => name);
  state.targets = state.targets.filter((target) => names.includes(target.class_name) && measureOf(target));
  if (!state.targets.length)
    state.targets = names.slice(0, DEFAULT_TARGETS).map((name) => usualTarget(basis, name, MEASURES[0]));
}

export function targetRows(basis, changed) {
  const list = h("div.targets", { "data-pointer": "/targets" });

  /** Draw the rows again, and put the focus on what `selector` finds. */
  function redraw(selector) {
    draw();
    list.querySelector(selector).focus();
    changed();
  }

  function row(target, index) {
    const pointer = `/targets/${index}`;
    const { scale, limit = "max" } = measureOf(target);
    const changeMeasure = (chosen) => {
      state.targets[index] = usualTarget(basis, target.class_name, chosen);
      redraw(`[data-pointer="${pointer}/metric"] select`);
    };
    const remove = () => {
      state.targets.splice(index, 1);
      redraw(".add-target");
    };
    const hideLabel = index > 0;
    return h(
      "div.target",
      { role: "group", "aria-label": `Target ${index + 1}`, "data-pointer": pointer },
      selectField({
        label: "Class",
        hideLabel,
        choices: basis.classes.map(({ name }) => [name, name]),
        ...bound(target, "class_name", pointer, changed),
      }),
      selectField({
        label: "Measure",
        hideLabel,
        choices: MEASURES.map((each) => [each, `${each.label} ${each.limit ? "≥" : "≤"}`]),
        value: measureOf(target),
        pointer: `${pointer}/metric`,
        onChange: changeMeasure,
      }),
      numberField({ label: "Target", hideLabel, scale: basis.units[scale], ...bound(target, limit, pointer, changed) }),
      state.targets.length > 1 && button("×", remove, "icon", { "aria-label": `Remove target ${index + 1}` }),
    );
  }

  function add() {
    const { name } =
      basis.classes.find((each) => !state.targets.some((target) => target.class_name === each.name)) ??
      basis.classes[0];
    state.targets.push(usualTarget(basis, name, MEASURES[0]));
    redraw(".target:last-of-type select");
  }

  const draw = () => fill(list, state.targets.map(row), button("+ Add a target", add, "quiet.add-target"));
  keepUsableTargets(basis);
  return draw();
}
