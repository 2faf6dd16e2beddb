// A second opinion, from a simulation or from the Markov chain.

import { METHODS, quality } from "../answers/quality.js";
import { h } from "../ui/dom.js";
import { selectField } from "../ui/fields.js";
import { className, table } from "../ui/table.js";
import { measure, MISSING, percent } from "../ui/units.js";
import { overloaded, quantileOf, resultRows } from "./common.js";

const PRECISIONS = [
  [0.05, "±5%: rough"],
  [0.01, "±1%"],
  [0.002, "±0.2%: slower"],
  [0.0002, "±0.02%: very slow"],
];
let precision = 0.01;

function verdict(stat, formula) {
  if (!formula || stat?.mean === undefined) return MISSING;
  const gap = Math.abs(stat.mean / formula - 1);
  const agrees = stat.mean_ci ? stat.mean_ci.low <= formula && formula <= stat.mean_ci.high : gap < 1e-4;
  const words = gap < 1e-6 ? "Same to 6 digits" : `${percent(gap, 2)} apart`;
  return agrees ? h("span.better", `✓ ${words}`) : `${words}${stat.mean_ci ? ", outside the interval" : ""}`;
}

function comparison(result, { exact, model, units }) {
  const time = (value, digits) => measure(value, units.time, digits);
  const formula = (index) => exact.classes[index].sojourn_time?.mean;
  const spread = (interval) => interval && h("small", ` ± ${time((interval.high - interval.low) / 2, 2)}`);
  const isSimulated = result.method === "simulation";
  return table(
    METHODS[result.method],
    [
      { title: "Class", cell: (row, index) => className(row.name, index) },
      {
        title: METHODS[result.method],
        note: "mean response time",
        cell: ({ sojourn_time: stat }) => [h("strong", time(stat?.mean, 4)), spread(stat?.mean_ci)],
      },
      exact && { title: "Formula", note: "mean response time", cell: (row, index) => time(formula(index), 4) },
      exact && {
        title: "Agreement",
        note: "of the two",
        cell: (row, index) => verdict(row.sojourn_time, formula(index)),
      },
      isSimulated && {
        title: "p99",
        note: "99% finish in",
        cell: (row) => time(quantileOf(row.sojourn_time, 0.99)?.value),
      },
      { title: "Jobs present", note: "on average", cell: (row) => measure(row.queue_length?.mean) },
      model.admission_limit && {
        title: "Turned away",
        note: "share of jobs",
        cell: (row) => percent(row.blocking_probability),
      },
    ],
    result.classes,
  );
}

export const check = {
  key: "check",
  title: "Get a second opinion",
  lead: "A simulation plays out millions of jobs. The Markov chain works out the chance of every possible queue.",
  obstacle: overloaded,

  controls(basis, changed) {
    const onChange = (chosen) => {
      precision = chosen;
      changed();
    };
    return selectField({ label: "Simulate until within", choices: PRECISIONS, value: precision, onChange });
  },

  async run(work, basis) {
    const { model } = basis;
    const jobs = [
      { label: "Check by simulation", body: { kind: "simulation", model, precision, outputs: { quantiles: [0.99] } } },
      { label: "Solve the chain", body: { kind: "ctmc", model } },
    ];
    for (const found = new Map(); ;) {
      const { body, result } = await work.offer(jobs);
      const all = [...found.set(body.kind, result).values()];
      const source = {
        path: "v1/jobs",
        body: { ...body, seed: result.diagnostics.seed },
        rows: all.flatMap(resultRows),
      };
      work.show(
        all.map((each) => [comparison(each, basis), quality(each)]),
        { source },
      );
    }
  },
};
