// A backlog that drains, or in overload grows: the fluid limit, and on request a simulation.

import { fluidOutline } from "../answers/basis.js";
import { quality } from "../answers/quality.js";
import { steps } from "../charts/axes.js";
import { classSeries, lineChart, omittedClasses } from "../charts/lines.js";
import { state } from "../state.js";
import { h } from "../ui/dom.js";
import { pointerStep } from "../ui/faults.js";
import { numberField } from "../ui/fields.js";
import { COLOURS } from "../ui/table.js";
import { measure, number, rounded, unitFor } from "../ui/units.js";

const POINTS = 121;
const SIMULATE_EVERY = 4;
const USUAL_BACKLOG = 50;

function keepKnownClasses(classes) {
  const kept = Object.entries(state.backlog).filter(([name]) => classes.some((jobClass) => jobClass.name === name));
  state.backlog = Object.fromEntries(kept.length ? kept : [[classes.at(-1).name, USUAL_BACKLOG]]);
}

/** A little past the end of the backlog, or if it has none, several times what it would take alone. */
function timesFor(start, { model, classes }) {
  const alone =
    start.initial_work / (model.capacity ?? 1) || 100 * Math.max(...classes.map(({ serviceTime }) => serviceTime));
  const horizon = start.drain_time ? 1.2 * start.drain_time : 5 * alone;
  return steps(POINTS, (index) => rounded((horizon * index) / (POINTS - 1), 5));
}

function verdict({ regime, drain_time: drainTime, classes }, units) {
  if (regime === "critical") return "At a load of exactly 100% the backlog never clears.";
  if (regime === "subcritical")
    return drainTime ? `The backlog is gone after about ${measure(drainTime, units.time)}.` : "There is no backlog.";
  const growth = classes.reduce((total, { growth_rate: rate = 0 }) => total + rate, 0);
  return `The backlog never clears. In the long run it grows by ${number(growth)} jobs ${units.rate[0][0] ? "a second" : "per unit of time"}.`;
}

function content(fluid, simulated, { units, classes }) {
  const results = [fluid, simulated].filter(Boolean);
  // One unit for the whole axis, so that its ticks are round numbers of minutes or hours too.
  const unit = unitFor(results[0].times.at(-1) / 3, units.time);
  const paths = (result, style) =>
    classSeries(
      result.classes,
      (entry) => result.times.map((time, step) => [time / unit[1], entry.queue_length[step]]),
      style,
    );
  return [
    fluid && h("p.verdict", verdict(fluid, units)),
    lineChart({
      series: results.flatMap((result, position) => paths(result, position ? { dots: 7 } : {})),
      x: { title: "Time from now", tick: (time) => measure(time, [[unit[0], 1]]) },
      y: { title: "Jobs present", tick: number },
    }),
    results.length > 1 &&
      h(
        "p.hint",
        "Lines are the fluid limit. Dots are the means of simulated runs, which settle at the usual queue lengths.",
      ),
    omittedClasses(classes),
    results.map(quality),
  ];
}

function rowsOf(...results) {
  return results
    .filter(Boolean)
    .flatMap(({ method, times, classes }) =>
      classes.flatMap((entry) =>
        times.map((time, step) => ({ method, time, class: entry.name, queue_length: entry.queue_length[step] })),
      ),
    );
}

export const backlog = {
  key: "backlog",
  title: "A backlog draining",
  lead: "Say that jobs have piled up after an outage, and new ones keep coming. How long until things are back to normal?",
  hasCharts: true,

  controls({ classes }, changed) {
    keepKnownClasses(classes);
    const jobsOf = new Map(Object.entries(state.backlog));
    const fields = classes
      .filter(({ name }, index) => index < COLOURS || jobsOf.has(name))
      .map(({ name }) =>
        numberField({
          label: name,
          value: jobsOf.get(name),
          placeholder: "0",
          scale: [["jobs now", 1]],
          pointer: `/initial/${pointerStep(name)}`,
          onChange: (jobs = 0) => {
            state.backlog = { ...state.backlog, [name]: jobs };
            changed();
          },
        }),
      );
    return h("div.backlog-fields", fields);
  },

  async run(work, basis) {
    const { admission_limit: limit, discipline } = basis.model;
    const initial = { ...state.backlog };
    const times = timesFor(await work.ask("v1/fluid", fluidOutline(basis.model, initial)), basis);
    const body = { model: basis.model, initial, times };
    const fluid = limit || discipline === "relative_priority" ? null : await work.ask("v1/fluid", body);
    if (fluid) work.show(content(fluid, null, basis), { source: { path: "v1/fluid", body, rows: rowsOf(fluid) } });

    const job = {
      kind: "transient",
      ...body,
      times: times.filter((_, step) => step % SIMULATE_EVERY === 0),
      precision: 0.03,
    };
    const words = fluid
      ? "The lines leave out chance. A simulation puts it back."
      : "No formula follows this model through time, but a simulation does.";
    const { result } = await work.offer([{ label: "Check by simulation", body: job }], words);
    const source = { path: "v1/jobs", body: { ...job, seed: result.diagnostics.seed }, rows: rowsOf(fluid, result) };
    work.show(content(fluid, result, basis), { source });
  },
};
