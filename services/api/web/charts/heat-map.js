// A joint distribution as a heat map, with a ray from the origin.

import { h } from "../ui/dom.js";
import { count, percent } from "../ui/units.js";
import { axis, extent, steps } from "./axes.js";
import { legend } from "./lines.js";
import { colour, literal, plot } from "./plotly.js";

const DECADES = 5;
const LONGEST_NAME = 24;

const shortened = (name) => ([...name].length > LONGEST_NAME ? `${[...name].slice(0, LONGEST_NAME).join("")}…` : name);

function cells(chances, names) {
  const top = Math.log10(extent(chances.flat())[1]);
  const ticks = steps(DECADES, (index) => Math.floor(top) - index);
  const byRow = (cell) => chances[0].map((_, j) => chances.map((row, i) => cell(row[j], i, j)));
  const words = (chance, i, j) => [`${names[0]}: ${i}`, `${names[1]}: ${j}`, `${percent(chance)} of the time`];
  const gap = chances.length <= 40 && chances[0].length <= 40 ? 1 : 0;
  return {
    type: "heatmap",
    z: byRow((chance) => (Math.log10(chance) >= top - DECADES ? Math.log10(chance) : null)),
    text: byRow((...cell) =>
      words(...cell)
        .map(literal)
        .join("<br>"),
    ),
    hoverinfo: "text",
    hoverongaps: false,
    zmin: top - DECADES,
    zmax: top,
    xgap: gap,
    ygap: gap,
    colorscale: steps(4, (index) => [index / 3, colour(`--heat-${index}`)]),
    colorbar: {
      thickness: 10,
      outlinewidth: 0,
      tickvals: ticks,
      ticktext: ticks.map((power) => literal(percent(10 ** power))),
    },
  };
}

function rayTrace([across, up], sides) {
  const reach = Math.min(sides[0] / across, sides[1] / up);
  const line = { color: colour("--ray"), width: 2.5, dash: "dash" };
  return { type: "scatter", mode: "lines", x: [0, reach * across], y: [0, reach * up], line, hoverinfo: "skip" };
}

/** `chances[i][j]` is drawn at i across and j up. `ray` is a direction, or null. */
export function heatMap(chances, fullNames, ray) {
  const names = fullNames.map(shortened);
  const sides = [chances.length, chances[0].length];
  const side = (index, most) => ({
    ...axis(
      { title: `${names[index]}: jobs present`, tick: count, range: [-0.5, sides[index] - 0.5], whole: true },
      [],
      most,
    ),
    showgrid: false,
  });
  const figure = (width) => ({
    data: [cells(chances, names), ...(ray ? [rayTrace(ray, sides)] : [])],
    layout: { xaxis: side(0, Math.floor(width / 70)), yaxis: side(1, 8) },
  });
  return h(
    "figure.tall",
    ray &&
      legend([
        {
          name: "Heavy-traffic ray: the mix that the queues keep to as the load nears 100%",
          colour: "--ray",
          dash: "dash",
        },
      ]),
    plot("Share of the time with each pair of queue lengths. Download the CSV for the numbers.", figure),
  );
}
