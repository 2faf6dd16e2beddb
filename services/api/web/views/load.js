// Delay against load: for each class, and for each method.

import { ANALYSIS_METHODS, warnings } from "../answers/quality.js";
import { extent, steps } from "../charts/axes.js";
import { classSeries, lineChart, omittedClasses, timeAxis } from "../charts/lines.js";
import { h } from "../ui/dom.js";
import { selectField } from "../ui/fields.js";
import { percent } from "../ui/units.js";
import { classChoices, resultRows } from "./common.js";

const LOADS = [...steps(18, (index) => (index + 1) / 20), 0.94, 0.97];
const LOAD_AXIS = { title: "Load", tick: (load) => percent(load), range: [0, 1] };
const METHOD_STYLES = {
  exact: { colour: "--text", width: 3 },
  interpolation: { colour: "--class-3", dash: "dash", width: 2 },
  heavy_traffic: { colour: "--class-4", dash: "dash", width: 2 },
  light_traffic: { colour: "--class-5", dash: "dot", width: 2 },
  time_scale: { colour: "--class-6", dash: "dot", width: 2 },
};
let chosen = 0;

const meanTime = (result, index) => result?.classes[index].sojourn_time?.mean;

function charts(sweep, { classes, exact, load, units }) {
  const curve = (method, index) =>
    sweep.points
      .filter((point) => point.method === method)
      .map((point) => [point.values[0], meanTime(point.result, index)]);
  const shared = { x: LOAD_AXIS, mark: load < 1 && { at: load, label: "Now" } };
  const y = timeAxis("Mean response time", units, { log: true });
  // An approximation can be off by orders of magnitude, which must not squash the exact curve.
  const [low, high] = extent(
    curve("exact", chosen)
      .map(([, time]) => time)
      .filter((time) => time > 0),
  );
  return h(
    "div.figures",
    lineChart({
      ...shared,
      y,
      title: "Each class, by the exact formulas",
      series: [
        ...classSeries(classes, (_, index) => curve("exact", index)),
        ...classSeries(classes, (_, index) => [[load, meanTime(exact, index)]], { dots: 10 }),
      ],
    }),
    lineChart({
      ...shared,
      y: { ...y, range: low <= high ? [low / 2, high * 1.5] : undefined },
      title: ["Each method, for ", h("bdi", classes[chosen].name)],
      series: sweep.methods.map((method) => ({
        name: ANALYSIS_METHODS[method],
        points: curve(method, chosen),
        ...METHOD_STYLES[method],
      })),
    }),
  );
}

/** One line for each method that has no answer at some load. The first sentence of a refusal says why. */
function gaps({ points }) {
  const reasons = new Map(points.filter(({ message }) => message).map(({ method, message }) => [method, message]));
  return [...reasons].map(([method, message]) =>
    h("p.hint", `${ANALYSIS_METHODS[method]} is left out. ${message.split(/(?<=\.) /)[0]}`),
  );
}

export const load = {
  key: "load",
  title: "Delay against load",
  lead: "What happens if all traffic grows or shrinks in the same mix. The dashed and dotted lines are approximations.",
  hasCharts: true,
  obstacle: (basis) => basis.load === 0 && "There is no traffic to scale. Give a class an arrival rate.",

  controls(basis, changed) {
    if (chosen >= basis.classes.length) chosen = 0;
    const onChange = (index) => {
      chosen = index;
      changed();
    };
    return selectField({ label: "Compare methods for", choices: classChoices(basis), value: chosen, onChange });
  },

  async run(work, basis) {
    const body = {
      model: basis.model,
      methods: Object.keys(ANALYSIS_METHODS),
      axes: [{ parameter: "load", values: LOADS }],
    };
    const sweep = await work.ask("v1/sweep", body);
    const rows = sweep.points.flatMap(({ result }) => (result ? resultRows(result) : []));
    const hardest = sweep.points.findLast(({ method, result }) => method === "exact" && result);
    work.show([charts(sweep, basis), omittedClasses(basis.classes), gaps(sweep), hardest && warnings(hardest.result)], {
      source: { path: "v1/sweep", body, rows },
    });
  },
};
