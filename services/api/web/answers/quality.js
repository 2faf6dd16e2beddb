// What an answer says about itself: its method, its accuracy and its warnings.

import { h, notice } from "../ui/dom.js";
import { count, percent } from "../ui/units.js";

export const ANALYSIS_METHODS = {
  exact: "Exact formulas",
  interpolation: "Interpolation",
  heavy_traffic: "Heavy traffic",
  light_traffic: "Light traffic",
  time_scale: "Time-scale separation",
};
export const METHODS = {
  ...ANALYSIS_METHODS,
  simulation: "Simulation",
  transient: "Simulation",
  ctmc: "Markov chain",
  fluid: "Fluid limit",
};
const ACCURACIES = { exact: "Exact", approximate: "Approximate", estimated: "Estimated" };
const MOST_WARNINGS = 6;

function errorWords({ accuracy, error_bound: bound, error, method }) {
  if (error) return `means are up to ${percent(error.largest, 2)} from the exact ones`;
  if (bound === undefined || method === "fluid") return null;
  if (accuracy === "estimated") return `mean queues within ±${percent(bound, 2)}, with 95% confidence`;
  const digits = Math.min(Math.floor(-Math.log10(bound)), 12);
  return digits >= 4 ? `means good to ${digits} digits` : `means within ${percent(bound, 2)}`;
}

function accuracyLine(result) {
  const { states, arrivals } = result.diagnostics;
  // A plan has a method for each target.
  const methods = new Set((result.targets ?? [result]).map(({ method }) => METHODS[method]));
  const facts = [
    [...methods].join(" and ") + (result.fit_error ? ", on fitted sizes" : ""),
    errorWords(result),
    states && `${count(states)} states`,
    arrivals && `${count(arrivals)} jobs simulated`,
  ];
  return h(
    "p.accuracy",
    h(`span.badge.${result.accuracy}`, ACCURACIES[result.accuracy]),
    h("span", facts.filter(Boolean).join(" · ")),
  );
}

/** `unless` is the code of a warning that does not concern what the page shows. */
export function warnings(result, unless) {
  const lines = result.warnings.filter(({ code }) => code !== unless).map(({ message }) => h("p", message));
  const rest = lines.splice(MOST_WARNINGS);
  const more = rest.length > 0 && h("details", h("summary", `${rest.length} more`), rest);
  return lines.length > 0 && notice("warn", lines, more);
}

export const quality = (result, unless) => [accuracyLine(result), warnings(result, unless)];
