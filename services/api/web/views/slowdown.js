// Slowdown against job size.

import { hasEqualWeights } from "../answers/basis.js";
import { quality } from "../answers/quality.js";
import { extent, geometricGrid } from "../charts/axes.js";
import { classSeries, lineChart, omittedClasses } from "../charts/lines.js";
import { COLOURS } from "../ui/table.js";
import { measure, number } from "../ui/units.js";
import { needsFormula } from "./common.js";

/** With equal weights and no batches, processor sharing slows every job by 1/(1 − load). */
function equalWeightsLine({ model, load }, sizes) {
  if (hasEqualWeights(model) || model.batches?.length || model.discipline === "relative_priority") return [];
  return [
    {
      name: "With equal weights",
      colour: "--muted",
      dash: "dash",
      width: 1.5,
      points: sizes.map((size) => [size, 1 / (1 - load)]),
    },
  ];
}

const curve = ({ by_size: bySize = [] }) => bySize.map((job) => [job.size, job.slowdown]);

export const slowdown = {
  key: "slowdown",
  title: "Slowdown against job size",
  lead: "How many times longer a job takes than it would with the server to itself. A dot marks each class’s mean size.",
  hasCharts: true,
  obstacle: needsFormula,

  async run(work, basis) {
    const [smallest, largest] = extent(basis.classes.map(({ meanSize }) => meanSize));
    const means = basis.classes.slice(0, COLOURS).map(({ meanSize }) => meanSize);
    const sizes = [...new Set([...geometricGrid(smallest / 30, largest * 100, 48), ...means])].sort((a, b) => a - b);
    const body = { model: basis.model, outputs: { sizes } };
    const result = await work.ask("v1/analyze", body);
    const rows = result.classes.flatMap(({ name, by_size: bySize = [] }) =>
      bySize.map((job) => ({
        class: name,
        size: job.size,
        slowdown: job.slowdown,
        sojourn_time_mean: job.sojourn_time?.mean,
      })),
    );
    const chart = lineChart({
      series: [
        ...equalWeightsLine(basis, sizes),
        ...classSeries(result.classes, curve),
        ...classSeries(result.classes, (entry, index) => curve(entry).filter(([size]) => size === means[index]), {
          dots: 10,
        }),
      ],
      x: {
        title: "Job size",
        tick: (size) => measure(size, basis.units.size),
        log: true,
        range: [sizes[0], sizes.at(-1)],
      },
      y: {
        title: "Mean slowdown",
        tick: (factor) => `${number(factor)}×`,
        log: basis.model.discipline === "relative_priority",
      },
    });
    work.show([chart, omittedClasses(result.classes), quality(result)], { source: { path: "v1/analyze", body, rows } });
  },
};
