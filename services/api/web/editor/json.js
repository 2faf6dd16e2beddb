// The model as JSON, which reaches every field of the API.

import { announce, state } from "../state.js";
import { button, fill, h } from "../ui/dom.js";
import { locate, parse, pretty } from "./json-text.js";

export function jsonEditor() {
  const messages = h("div", { id: "json-faults" });
  const area = h("textarea.code", {
    "aria-label": "Model as JSON",
    "aria-describedby": messages.id,
    spellcheck: "false",
    wrap: "off",
    oninput: read,
  });
  const element = h(
    "div.json",
    area,
    messages,
    h(
      "p.hint",
      "This is the ",
      h("code", "model"),
      " of a request to the ",
      h("a", { href: "docs" }, "API"),
      ", in base units. Batches, routing and weights by phase are set here.",
    ),
  );

  function complain(...faults) {
    fill(
      messages,
      faults.map((fault) => h("p.fault", fault)),
    );
    area.setAttribute("aria-invalid", String(faults.length > 0));
  }

  function read() {
    try {
      state.model = parse(area.value);
      state.unparsed = false;
    } catch (error) {
      state.unparsed = true;
      complain(`This is not valid JSON: ${error.message}`);
    }
    announce("model");
  }

  function withLine({ pointer, detail }) {
    const { start, end } = locate(area.value, pointer.replace(/^\/model/, ""));
    const reveal = () => {
      area.setSelectionRange(start, end);
      area.focus();
    };
    return [button(`Line ${area.value.slice(0, start).split("\n").length}`, reveal, "quiet"), " ", detail];
  }

  return {
    element,
    draw() {
      area.value = pretty(state.model);
      state.unparsed = false;
      complain();
    },
    showFaults(faults) {
      if (!state.unparsed) complain(...faults.map(withLine));
    },
    /** Explain why the form cannot take over. */
    holdBack() {
      messages.querySelector(".held")?.remove();
      messages.append(
        h("p.fault.held", { role: "alert" }, "The form cannot show this yet. Fix it, or pick an example."),
      );
      area.focus();
    },
  };
}
