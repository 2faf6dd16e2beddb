// The frame around a view: its title, its controls, its answer, and the buttons that export that answer.

import { loadPlotly } from "../charts/plotly.js";
import { announce } from "../state.js";
import { copy } from "../ui/clipboard.js";
import { button, fill, h, uniqueId } from "../ui/dom.js";
import { debounce, TYPING_PAUSE } from "../ui/timing.js";
import { Answer } from "./answer.js";
import { downloadCsv } from "./csv.js";
import { curlCommand } from "./curl.js";

/**
 * A view is `{key, title, lead, hasCharts, obstacle(basis), controls(basis, changed), run(work, basis)}`.
 * `obstacle` gives the reason why there is nothing to show for a model, if there is one.
 */
export class Card {
  #view;
  #basis = null;
  #controls = h("div.controls");
  #exports = [
    button("Copy as curl", () => copy(curlCommand(this.#answer.source), "Command copied."), "quiet"),
    button("Download CSV", () => downloadCsv(`dps-${this.#view.key}.csv`, this.#answer.source.rows), "quiet"),
  ];
  #answer = new Answer({
    fields: this.#controls,
    onChange: () => this.#exports.forEach((each) => (each.disabled = !this.#answer.source)),
  });
  #runSoon = debounce(() => this.#run(), TYPING_PAUSE);

  constructor(view) {
    const id = uniqueId();
    this.#view = view;
    this.element = h(
      "section.card",
      { "aria-labelledby": id, "data-view": view.key },
      h("div.heading", h("h2", { id }, view.title), h("div.exports", this.#exports)),
      h("p.lead", view.lead),
      this.#controls,
      this.#answer.element,
    );
  }

  /** The model has changed. */
  invalidate() {
    this.#basis = null;
    this.#controls.inert = true;
    this.#answer.invalidate();
  }

  /** Show `reason` in place of the controls and the answer. */
  block(reason) {
    fill(this.#controls);
    this.#answer.explain(h("p.blank", reason));
  }

  /** Answer for this model, unless that is done or under way. */
  present(basis) {
    if (basis === this.#basis) return;
    this.#basis = basis;
    const obstacle = this.#view.obstacle?.(basis);
    if (obstacle) return this.block(obstacle);
    const changed = () => {
      this.#answer.invalidate();
      this.#runSoon();
      announce("options");
    };
    fill(this.#controls, this.#view.controls?.(basis, changed));
    this.#controls.inert = false;
    this.#run();
  }

  #run() {
    const basis = this.#basis;
    if (!basis || this.#view.obstacle?.(basis)) return;
    this.#answer.run(async (work) => {
      if (this.#view.hasCharts) await loadPlotly();
      await this.#view.run(work, basis);
    });
  }
}
