// What an answer says about itself: its method, its accuracy and its warnings.

import { h, notice } from "../ui/dom.js";
import { count, measure, percent, UNIT_SYSTEMS } from "../ui/units.js";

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
  if (accuracy === "estimated") return `means within ±${percent(bound, 2)}, with 95% confidence`;
  return bound < 1e-9 ? "means correct to 9 digits or more" : `means within ${percent(bound, 1)}`;
}

export function accuracyLine(result) {
  const { seconds, states, arrivals } = result.diagnostics;
  const facts = [
    METHODS[result.method],
    errorWords(result),
    states && `${count(states)} states`,
    arrivals && `${count(arrivals)} jobs simulated`,
    seconds && `computed in ${measure(seconds, UNIT_SYSTEMS.bytes.time, 2)}`,
  ];
  return h("p.accuracy", null,
    h(`span.badge.${result.accuracy}`, null, ACCURACIES[result.accuracy]), h("span", null, facts.filter(Boolean).join(" · ")));
}

export function warnings(...results) {
  const messages = [...new Set(results.flatMap((result) => result.warnings.map(({ message }) => message)))];
  const lines = messages.map((message) => h("p", null, message));
  const rest = lines.splice(MOST_WARNINGS);
  const more = rest.length > 0 && h("details", null, h("summary", null, `${rest.length} more`), rest);
  return lines.length > 0 && notice("warn", lines, more);
}

export const quality = (result) => [accuracyLine(result), warnings(result)];
