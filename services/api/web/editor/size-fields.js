// The inputs for a class's size distribution.

import { chooseFile } from "../files/drop.js";
import { meanSize, SIZE_TYPES, sizeWithMean } from "../model/sizes.js";
import { announce, state } from "../state.js";
import { button, fill, h } from "../ui/dom.js";
import { bound, listField, matrixField, numberField, selectField } from "../ui/fields.js";
import { measure, UNIT_SYSTEMS } from "../ui/units.js";

const INPUTS = { number: numberField, list: listField, matrix: matrixField, choice: selectField };
const CHOICES = [...SIZE_TYPES].map(([type, { label }]) => [type, label]);

/** Another type with the same mean. Going back restores what was there, so browsing the menu loses no imported CDF. */
function retyped(size, type, earlier) {
  earlier.set(size.type, size);
  const mean = meanSize(size) ?? 1;
  const isUnchanged = Math.abs(meanSize(earlier.get(type)) / mean - 1) < 1e-4;
  return isUnchanged ? earlier.get(type) : sizeWithMean(type, mean);
}

export function sizeFields(jobClass, index) {
  const pointer = `/model/classes/${index}/size`;
  const scale = UNIT_SYSTEMS[state.units].size;
  const parameters = h("div.contents");
  const earlier = new Map();

  function drawParameters() {
    const { size } = jobClass;
    const { fields = [], mean: hasDerivedMean } = SIZE_TYPES.get(size.type) ?? {};
    const mean = h("span");
    const showMean = () => fill(mean, `Mean size: ${measure(meanSize(size), scale)}`);
    const changed = () => {
      showMean();
      announce("model");
    };
    showMean();
    fill(
      parameters,
      fields.map(({ key, kind = "number", isSize, ...options }) =>
        INPUTS[kind]({ ...options, ...(isSize && { scale }), ...bound(size, key, pointer, changed) }),
      ),
      hasDerivedMean &&
        fields.length > 1 &&
        h(
          "p.hint.wide.derived",
          mean,
          size.type === "empirical" && button("Read from a file…", () => chooseFile(index), "quiet"),
        ),
    );
  }

  const onChange = (type) => {
    if (!SIZE_TYPES.has(type)) return;
    jobClass.size = retyped(jobClass.size, type, earlier);
    drawParameters();
    announce("model");
  };
  drawParameters();
  return h(
    "div.grid",
    { "data-pointer": pointer },
    selectField({
      label: "Job sizes",
      choices: CHOICES,
      value: jobClass.size.type,
      pointer: `${pointer}/type`,
      onChange,
    }),
    parameters,
  );
}
