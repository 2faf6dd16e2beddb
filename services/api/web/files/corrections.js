// The options of the importers that the user needs only when a file is misread.

import { numberField, selectField, textField } from "../ui/fields.js";

const AUTOMATIC = "Automatic";

export const column = (label, option) => textField({ label, placeholder: "Name or number", ...option });

export const choice = (label, option, labels) =>
  selectField({ label, choices: [[undefined, AUTOMATIC], ...Object.entries(labels)], ...option });

/** Those that both importers take. `option(key)` ties a field to a query parameter. */
export const commonCorrections = (option) => [
  column("Column of sizes", option("size_column")),
  numberField({ label: "Multiply sizes by", placeholder: "1", ...option("scale") }),
  choice("Column separator", option("delimiter"), {
    comma: "Comma",
    semicolon: "Semicolon",
    tab: "Tab",
    pipe: "Pipe",
    space: "Spaces",
  }),
  choice("Decimal mark", option("decimal"), { point: "Point: 1.5", comma: "Comma: 1,5" }),
  textField({ label: "Text encoding", placeholder: AUTOMATIC, ...option("encoding") }),
];
