// Targets in; capacity, load or weights out.

import { quality } from "../answers/quality.js";
import { announce, state, undoably } from "../state.js";
import { button, h, notice } from "../ui/dom.js";
import { bound, selectField } from "../ui/fields.js";
import { className, table, tile, tiles } from "../ui/table.js";
import { measure, number, percent } from "../ui/units.js";
import { measureOf, targetRows } from "./targets.js";

const UNKNOWNS = [
  ["capacity_and_weights", "The least capacity, with the best weights"],
  ["capacity", "The least capacity, with my weights"],
  ["weights", "The best weights for my capacity"],
  ["load", "The most traffic that I can take"],
];

function figures(result, { model, load, units }) {
  const saved = result.capacity_saved_fraction;
  return tiles(
    tile("Capacity", measure(result.capacity, units.speed), `Now ${measure(model.capacity ?? 1, units.speed)}`),
    tile("Load", percent(result.load), `Now ${percent(load)}`),
    Math.abs(saved) >= 5e-4 &&
      tile(
        saved > 0 ? "Saved by the weights" : "Lost by the weights",
        percent(Math.abs(saved), 2),
        `Equal weights need ${measure(result.equal_weights_capacity, units.speed)}`,
      ),
  );
}

function status({ met, binding }) {
  if (!met) return h("span.worse", "✗ Missed");
  return h("span.better", binding ? "✓ Just met" : "✓ Met, with room");
}

/** A row for each target, and one for each class that has none, since it has a weight too. */
function targetTable(result, { classes, units }) {
  const rows = classes.flatMap(({ name }, index) => {
    const own = result.targets.filter((target) => target.class_name === name);
    return (own.length ? own : [null]).map((target) => ({ name, index, target }));
  });
  const amount = (target, value) => measure(value, units[measureOf(target).scale]);
  return table(
    "The plan",
    [
      { title: "Class", cell: ({ name, index }) => className(name, index) },
      { title: "Weight", cell: ({ name }) => h("strong", number(result.weights[name])) },
      { title: "Measure", cell: ({ target }) => (target ? measureOf(target).label : "No target") },
      { title: "Target", cell: ({ target }) => target && amount(target, target.max ?? target.min) },
      { title: "Planned", cell: ({ target }) => target && amount(target, target.value) },
      { title: "Outcome", cell: ({ target }) => target && status(target) },
    ],
    rows,
  );
}

function adopt(result) {
  undoably("The model now follows the plan.", () => {
    state.model = structuredClone(result.model);
    announce("layout", "model");
    document.getElementById("answers").focus({ preventScroll: true });
  });
}

function rowsOf(result) {
  const { feasible, capacity, load } = result;
  return result.targets.map(({ class_name: name, ...target }) => ({
    feasible,
    capacity,
    load,
    class: name,
    weight: result.weights[name],
    ...target,
  }));
}

export const plan = {
  key: "plan",
  title: "Plan for your targets",
  lead: "Say what each class needs, and get the capacity and the weights that deliver it.",

  controls(basis, changed) {
    if (!UNKNOWNS.some(([key]) => key === state.solveFor)) state.solveFor = UNKNOWNS[0][0];
    const unknown = selectField({
      label: "Find",
      choices: UNKNOWNS,
      ...bound(state, "solveFor", "", changed),
      pointer: "/solve_for",
    });
    return h("div.plan-controls", unknown, targetRows(basis, changed));
  },

  async run(work, basis) {
    const body = { model: basis.model, solve_for: state.solveFor, targets: structuredClone(state.targets) };
    const result = await work.ask("v1/plan", body);
    const heldBack =
      result.weight_bounds.length > 0 && h("p.hint", "The weights are as far apart as a plan allows: 1,000 to 1.");
    work.show(
      [
        !result.feasible &&
          notice(
            "bad",
            h("p", h("strong", "These targets cannot all be met. This is the closest plan.")),
            h("p", result.reason),
          ),
        figures(result, basis),
        targetTable(result, basis),
        heldBack,
        quality(result),
        h(
          "div.offer",
          button("Use this plan", () => adopt(result), "primary"),
        ),
      ],
      { source: { path: "v1/plan", body, rows: rowsOf(result) } },
    );
  },
};
