// The headline above every view: how busy the server is, and how long each class's jobs take.

import { announce, state, undoably } from "../state.js";
import { button, h, notice } from "../ui/dom.js";
import { className, colourOf, tile, tiles } from "../ui/table.js";
import { measure, number, percent, plural, rounded } from "../ui/units.js";

const MOST_TILES = 6;
const COMFORTABLE_LOAD = 0.8;

function loadWords(load, isLimited) {
  if (load >= 1 - 1e-13) return isLimited ? "More is offered than can be served" : "Overloaded";
  if (load >= 0.9) return "Nearly full: a little more traffic means much longer delays";
  return load >= 0.6 ? "Busy" : load > 0 ? "Plenty of room" : "No traffic";
}

function loadBar({ load, classes, model, units }) {
  const whole = Math.max(load, 1);
  const part = (jobClass, index) =>
    jobClass.load > 0 &&
    h("span", {
      style: `width: ${(100 * jobClass.load) / whole}%; --colour: var(${colourOf(index)})`,
      title: `${jobClass.name}: ${percent(jobClass.load)}`,
    });
  const capacity = model.capacity ?? 1;
  return h(
    "div.load",
    h(
      "p",
      h("strong", `Load ${percent(load)}`),
      h("span", loadWords(load, model.admission_limit)),
      h("span.usage", `${measure(load * capacity, units.speed)} of ${measure(capacity, units.speed)}`),
    ),
    h(
      "div.load-bar",
      { "aria-hidden": "true" },
      classes.map(part),
      load > 1 && h("i", { style: `left: ${100 / whole}%` }),
    ),
  );
}

function againstEqualWeights(time, equalTime) {
  const ratio = time / equalTime;
  if (!Number.isFinite(ratio)) return "\u00a0";
  if (Math.abs(ratio - 1) < 0.005) return "Same as with equal weights";
  const change = ratio < 2 ? percent(Math.abs(ratio - 1), 2) : `${number(ratio, 2)}×`;
  const words = ratio < 1 ? `▼ ${change} less` : `▲ ${change} ${ratio < 2 ? "more" : "as long"}`;
  return [h(ratio < 1 ? "span.better" : "span.worse", null, words), " vs equal weights"];
}

function classTiles({ exact, units }, equal) {
  const hidden = exact.classes.length - MOST_TILES;
  return [
    tiles(
      exact.classes
        .slice(0, MOST_TILES)
        .map(({ name, sojourn_time: time }, index) =>
          tile(
            className(name, index),
            [
              measure(time?.mean, units.time),
              h("small", exact.accuracy === "exact" ? " mean response time" : " approximate mean"),
            ],
            againstEqualWeights(time?.mean, equal?.classes[index].sojourn_time?.mean),
          ),
        ),
    ),
    hidden > 0 && h("p.hint", `${plural(hidden, "more class", "more classes")} under Results.`),
  ];
}

function overload({ load, model, units }) {
  const capacity =
    rounded(((model.capacity ?? 1) * load) / COMFORTABLE_LOAD / units.speed[0][1], 2) * units.speed[0][1];
  const raise = () =>
    undoably("Raised the capacity.", () => {
      state.model.capacity = capacity;
      announce("layout", "model");
    });
  return notice(
    "bad",
    h(
      "p",
      "Work arrives at least as fast as it can be served, so the queue grows for ever and delays never settle. ",
      "Backlog shows how fast it grows, and Plan finds the capacity that you need.",
    ),
    load && model.load == null && button(`Raise the capacity to ${measure(capacity, units.speed)}`, raise),
  );
}

function noFormula({ refusal }) {
  const advice = "No formula covers this model. “Check by simulation”, under Results, takes any model.";
  return notice(
    "info",
    h("p", advice),
    refusal.errors.map(({ detail }) => h("p.hint", detail)),
  );
}

/** `equal` is the result for the same model with equal weights, once it is known. */
export function summary(basis, equal) {
  const explain = basis.refusal?.type === "overloaded" ? overload : noFormula;
  return [basis.load !== undefined && loadBar(basis), basis.exact ? classTiles(basis, equal) : explain(basis)];
}
