// Tables and tiles of figures, and the colour that marks a class everywhere.

import { h } from "./dom.js";

export const COLOURS = 8;

export const colourOf = (index) => `--class-${index % COLOURS}`;

export const swatch = (index) => h("span.swatch", { style: `--colour: var(${colourOf(index)})` });

export const className = (name, index) => h("span.class-name", null, swatch(index), h("bdi", null, name));

/** `columns` are `{title, note, cell(row, index)}`, and the first one heads each row. A false column is left out. */
export function table(label, columns, rows) {
  const shown = columns.filter(Boolean);
  const heading = ({ title, note }) => h("th", { scope: "col" }, title, note && h("small", null, note));
  const line = (row, index) => h("tr", null, shown.map(({ cell }, place) =>
    place ? h("td", null, cell(row, index)) : h("th", { scope: "row" }, cell(row, index))));
  return h("div.scroller", { role: "region", "aria-label": label, tabindex: 0 },
    h("table", null, h("thead", null, h("tr", null, shown.map(heading))), h("tbody", null, rows.map(line))));
}

export const tile = (label, value, ...notes) =>
  h("div.tile", null, h("dt", null, label), h("dd.figure", null, value), notes.map((note) => note && h("dd", null, note)));

export const tiles = (...children) => h("dl.tiles", null, children);
