// The part of the form for one class.

import { removeClass, renameClass } from "../model/edits.js";
import { announce, state, undoably } from "../state.js";
import { button, h } from "../ui/dom.js";
import { bound, listField, numberField, textField } from "../ui/fields.js";
import { colourOf } from "../ui/table.js";
import { UNIT_SYSTEMS } from "../ui/units.js";
import { sizeFields } from "./size-fields.js";

function keptFields(jobClass) {
  const kept = [
    Object.keys(jobClass.routing ?? {}).length > 0 && "Finished jobs can become other jobs.",
    (jobClass.interarrival_scv ?? 1) !== 1 && "Arrivals are steadier or burstier than usual.",
  ].filter(Boolean);
  return kept.length > 0 && h("p.kept", `${kept.join(" ")} Edit that under JSON.`);
}

export function classCard(jobClass, index) {
  const pointer = `/model/classes/${index}`;
  const edit = (key) => bound(jobClass, key, pointer, () => announce("model"));
  const rename = (name) => {
    renameClass(jobClass, name);
    announce("model");
  };
  const remove = () =>
    undoably("Removed the class.", () => {
      removeClass(jobClass);
      announce("layout", "model");
      document.querySelector(".add-class").focus();
    });
  const attributes = {
    role: "group",
    "aria-label": `Class ${index + 1}`,
    "data-pointer": pointer,
    "data-class": index,
    style: `--colour: var(${colourOf(index)})`,
  };
  return h(
    "div.class-card",
    attributes,
    h(
      "div.class-head",
      textField({ label: "Name", hideLabel: true, placeholder: "Name", ...edit("name"), onChange: rename }),
      state.model.classes.length > 1 && button("×", remove, "icon", { "aria-label": `Remove class ${index + 1}` }),
    ),
    h(
      "div.grid",
      jobClass.phase_weights
        ? listField({ label: "Weight of each phase", ...edit("phase_weights") })
        : numberField({ label: "Weight", placeholder: "1", ...edit("weight") }),
      numberField({
        label: "Arrival rate",
        placeholder: "0",
        scale: UNIT_SYSTEMS[state.units].rate,
        ...edit("arrival_rate"),
      }),
    ),
    sizeFields(jobClass, index),
    keptFields(jobClass),
  );
}
