// Importing a log as a whole model.

import { warnings } from "../answers/quality.js";
import { load, undoably } from "../state.js";
import { h } from "../ui/dom.js";
import { numberField, textField } from "../ui/fields.js";
import { className, table } from "../ui/table.js";
import { count, measure, percent, plural, UNIT_SYSTEMS } from "../ui/units.js";
import { choice, column, commonCorrections } from "./corrections.js";

const TIME_UNITS = {
  ns: "Nanoseconds",
  us: "Microseconds",
  ms: "Milliseconds",
  s: "Seconds",
  min: "Minutes",
  h: "Hours",
  days: "Days",
};
const DATE_ORDERS = { dmy: "Day, month, year", mdy: "Month, day, year", ymd: "Year, month, day" };

/** Web logs and flow records count bytes. A table does only if its heading says so. */
function unitsOf({ format, size_column: sizeColumn }) {
  return ["csv", "json_lines"].includes(format) && !/byte|octet/i.test(sizeColumn) ? "plain" : "bytes";
}

function preview(result) {
  const { summary } = result;
  const { time } = UNIT_SYSTEMS.bytes;
  const { size } = UNIT_SYSTEMS[unitsOf(summary)];
  const skipped = summary.skipped ? ` ${plural(summary.skipped, "row")} left out.` : "";
  return [
    h("p.verdict", `${plural(summary.jobs, "job")} over ${measure(summary.duration, time)}.${skipped}`),
    table(
      "Classes in the file",
      [
        { title: "Class", cell: (row, index) => className(row.name, index) },
        { title: "Jobs", cell: (row) => count(row.jobs) },
        { title: "Per second", cell: (row) => measure(row.rate) },
        { title: "Mean size", cell: (row) => measure(row.mean_size, size) },
        { title: "Largest", cell: (row) => measure(row.largest_size, size) },
      ],
      summary.classes,
    ),
    h("p.hint", `A log does not tell the capacity. The model starts with one that is ${percent(summary.load)} used.`),
    warnings(result, "capacity_assumed"),
  ];
}

export function traceImporter(option) {
  return {
    action: "Use this model",
    fields: [
      textField({
        label: "Classes by column",
        hint: "In a web log: directory, extension, method, status…",
        ...option("class_column"),
      }),
      textField({
        label: "Or classes by size, split at",
        hint: "Such as 1e6, or 1e4, 1e7.",
        ...option("size_thresholds"),
      }),
    ],
    corrections: [
      column("Column of times", option("time_column")),
      choice("Times are in", option("time_unit"), TIME_UNITS),
      choice("Dates are", option("date_order"), DATE_ORDERS),
      textField({ label: "Time zone", placeholder: "Such as Europe/Paris", ...option("timezone") }),
      numberField({ label: "Most classes", ...option("max_classes") }),
      numberField({ label: "Batch jobs within", scale: [["s", 1]], ...option("batch_window") }),
      commonCorrections(option),
    ],
    preview,
    use: ({ model, summary }, name) =>
      undoably(`Made a model from “${name}”. Now set its real capacity.`, () =>
        load({ model, units: unitsOf(summary) }),
      ),
  };
}
