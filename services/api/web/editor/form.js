// The form. Each input writes one field of the model in place, so fields that it does not show are kept.

import { addClass, batchesOf } from "../model/edits.js";
import { announce, state } from "../state.js";
import { button, fill, h } from "../ui/dom.js";
import { bound, numberField, selectField } from "../ui/fields.js";
import { plural, UNIT_SYSTEMS } from "../ui/units.js";
import { classCard } from "./class-card.js";

const DISCIPLINES = [
  ["dps", "All at once, by weight"],
  ["relative_priority", "One at a time, drawn by weight"],
];

const edit = (key) => bound(state.model, key, "/model", () => announce("model"));

function serverFields(root) {
  const { model } = state;
  const capacity = edit("capacity");
  // An empty field must not become the API's default of 1, which beside "Gbit/s" would be one byte a second.
  const changeCapacity = (value) => capacity.onChange(value ?? "");
  const changeUnits = (units) => {
    state.units = units;
    announce("layout", "model");
    root.querySelector(".units select").focus();
  };
  const choices = Object.entries(UNIT_SYSTEMS).map(([key, { label }]) => [key, label]);
  const isUnusual = model.load != null || model.admission_limit != null || (model.discipline ?? "dps") !== "dps";
  return [
    h(
      "div.grid",
      numberField({
        ...capacity,
        label: "Capacity",
        scale: UNIT_SYSTEMS[state.units].speed,
        value: model.capacity ?? 1,
        onChange: changeCapacity,
      }),
      h("div.units", selectField({ label: "Sizes and times are", choices, value: state.units, onChange: changeUnits })),
    ),
    h(
      "details",
      { open: isUnusual },
      h("summary", "How it is shared, and limits"),
      h(
        "div.grid",
        selectField({
          label: "Jobs are served",
          choices: DISCIPLINES,
          wide: true,
          ...edit("discipline"),
          value: model.discipline ?? "dps",
          hint: "Either way a lone job gets the whole capacity. Round trips and access rates are not modelled.",
        }),
        numberField({
          label: "Fix the load at",
          placeholder: "As it comes",
          hint: "0.8 scales all arrivals to 80%.",
          ...edit("load"),
        }),
        numberField({
          label: "Most jobs at once",
          placeholder: "No limit",
          hint: "The rest are turned away.",
          ...edit("admission_limit"),
        }),
      ),
    ),
  ];
}

export function drawForm(root) {
  const add = () => {
    addClass();
    announce("layout", "model");
    root.querySelector(".class-card:last-of-type input").select();
  };
  const batches = batchesOf(state.model).length;
  fill(
    root,
    serverFields(root),
    h("h3", "Classes of jobs"),
    h("p.hint", "Each job gets a share in proportion to its weight."),
    h("div.classes", { "data-pointer": "/model/classes" }, state.model.classes.map(classCard)),
    batches > 0 &&
      h(
        "div.kept",
        { "data-pointer": "/model/batches" },
        `Jobs also arrive together, in ${plural(batches, "stream")} of batches. Edit those under JSON.`,
      ),
    button("+ Add a class", add, "add-class"),
  );
}
