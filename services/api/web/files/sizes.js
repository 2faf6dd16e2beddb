// Importing a size distribution into one class.

import { warnings } from "../answers/quality.js";
import { addClass, fitsForm } from "../model/edits.js";
import { announce, load, state, undoably } from "../state.js";
import { h } from "../ui/dom.js";
import { selectField } from "../ui/fields.js";
import { tile, tiles } from "../ui/table.js";
import { count, measure, number, UNIT_SYSTEMS } from "../ui/units.js";
import { choice, column, commonCorrections } from "./corrections.js";

const LAYOUTS = {
  cdf: "Share up to each size",
  ccdf: "Share above each size",
  cumulative_counts: "Count up to each size",
  histogram: "Count of each size",
  samples: "One job a row",
};

export function sizesImporter(option, classIndex) {
  const classes = fitsForm(state.model) ? state.model.classes : [];
  const choices = [[undefined, "A new class"], ...classes.map(({ name }, index) => [index, String(name)])];
  return {
    action: "Use these sizes",
    fields: [
      selectField({ label: "Use them for", choices, value: classIndex, onChange: (index) => (classIndex = index) }),
      choice("Between points", option("interpolation"), { linear: "Straight lines", step: "Steps" }),
    ],
    corrections: [
      choice("Each row gives", option("layout"), LAYOUTS),
      column("Column of shares or counts", option("probability_column")),
      commonCorrections(option),
    ],
    preview: (result) => [
      tiles(
        tile("Mean size", measure(result.mean, UNIT_SYSTEMS[state.units].size)),
        tile("Variability", number(result.scv), "variance ÷ mean²"),
        tile("Rows used", count(result.rows)),
      ),
      h("p.hint", result.description),
      warnings(result),
    ],
    use: ({ size }, name) =>
      undoably(`Took the sizes from “${name}”.`, () => {
        if (!fitsForm(state.model)) load({ model: { classes: [] }, units: state.units });
        if (classIndex === undefined) addClass(size);
        else classes[classIndex].size = size;
        announce("layout", "model");
      }),
  };
}
