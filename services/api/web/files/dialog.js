// The dialog that shows how a file was read, lets the user correct that, and puts the outcome in the model.

import { Answer } from "../answers/answer.js";
import { button, fill, h, openDialog } from "../ui/dom.js";
import { bound, checkField, selectField } from "../ui/fields.js";
import { debounce, TYPING_PAUSE } from "../ui/timing.js";
import { sizesImporter } from "./sizes.js";
import { traceImporter } from "./trace.js";

const IMPORTERS = { trace: traceImporter, sizes: sizesImporter };
const CONTENTS = [
  ["trace", "A log: the time and size of each job"],
  ["sizes", "Job sizes: a CDF, a histogram or samples"],
];

const queryOf = (options) => new URLSearchParams(Object.entries(options).filter(([, value]) => value !== ""));

/** `contents` is the route to try first: `trace` or `sizes`. */
export function openImport(file, contents, classIndex) {
  const fields = h("div");
  const answer = new Answer({ fields });
  const accept = button("Use it", () => use(), "primary");
  const readSoon = debounce(read, 2 * TYPING_PAUSE);
  let importer, options, use;

  function changed() {
    accept.disabled = true;
    answer.invalidate();
    readSoon();
  }

  function read() {
    if (!dialog.open) return;
    accept.disabled = true;
    answer.run(async (work) => {
      const result = await work.ask(`v1/import/${contents}?${queryOf(options)}`, file);
      work.show(importer.preview(result));
      accept.disabled = false;
      use = () => {
        dialog.close();
        importer.use(result, file.name);
      };
    });
  }

  function choose(chosen) {
    contents = chosen;
    options = {};
    const option = (key) => bound(options, key, "", changed);
    importer = IMPORTERS[contents](option, classIndex);
    fill(accept, importer.action);
    fill(
      fields,
      h("div.grid", importer.fields),
      h(
        "details",
        h("summary", "If the file is misread"),
        h(
          "div.grid",
          importer.corrections,
          checkField({ label: "Skip rows that cannot be read", ...option("skip_bad_rows") }),
        ),
      ),
    );
    read();
  }

  const dialog = openDialog(
    ["Import ", h("bdi", file.name)],
    selectField({ label: "This file holds", choices: CONTENTS, value: contents, onChange: choose }),
    fields,
    answer.element,
    h(
      "div.actions",
      button("Cancel", () => dialog.close()),
      accept,
    ),
  );
  dialog.classList.add("import");
  dialog.addEventListener("close", () => answer.invalidate());
  choose(contents);
}
