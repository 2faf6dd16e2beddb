// The API's size distributions: what to call each, its fields, its mean, and one to start from with a given mean.

import { rounded } from "../ui/units.js";

// `kind` picks the input. A field with `isSize` is in units of size.
const MEAN = { key: "mean", label: "Mean size", isSize: true };
const SCV = { key: "scv", label: "Variability", hint: "Variance ÷ mean². Exponential is 1." };
const SHAPE = { key: "shape", label: "Tail index", hint: "Above 1. Lower is heavier." };

const dot = (left, right) => left.reduce((sum, value, i) => sum + value * right[i], 0);

const withVariability = (label) => ({ label, fields: [MEAN, SCV], start: (mean) => ({ mean, scv: 2 }) });

/** initial · (−generator)⁻¹ · 1, by Gauss–Jordan elimination, which needs no pivoting on such a matrix. */
function phaseTypeMean({ initial, generator }) {
  const rows = generator.map((row) => [...row, -1]);
  rows.forEach((pivot, i) => {
    for (const row of rows) {
      const factor = row === pivot ? 0 : row[i] / pivot[i];
      if (factor) pivot.forEach((value, j) => (row[j] -= factor * value));
    }
  });
  return dot(
    initial,
    rows.map((row, i) => row.at(-1) / row[i]),
  );
}

function empiricalMean({ values, cdf, interpolation }) {
  const middles = values.map((value, i) => (i && interpolation === "linear" ? (value + values[i - 1]) / 2 : value));
  return dot(
    middles,
    cdf.map((share, i) => share - (i ? cdf[i - 1] : 0)),
  );
}

export const SIZE_TYPES = new Map(
  Object.entries({
    exponential: { label: "Exponential", fields: [MEAN], start: (mean) => ({ mean }) },
    deterministic: {
      label: "All the same",
      fields: [{ key: "value", label: "Size", isSize: true }],
      start: (value) => ({ value }),
      mean: ({ value }) => value,
    },
    two_moment: withVariability("Mean and variability"),
    empirical: {
      label: "Measured (a CDF)",
      fields: [
        {
          key: "interpolation",
          label: "Between points",
          kind: "choice",
          choices: [
            ["linear", "Straight lines"],
            ["step", "Steps"],
          ],
        },
        { key: "values", label: "Sizes, rising", kind: "list", isSize: true, wide: true },
        { key: "cdf", label: "Share of jobs up to each size", kind: "list", wide: true },
      ],
      start: (mean) => ({ values: [0, mean, 5 * mean], cdf: [0, 0.8, 1], interpolation: "linear" }),
      mean: empiricalMean,
    },
    uniform: {
      label: "Uniform",
      fields: [
        { key: "low", label: "Smallest size", isSize: true },
        { key: "high", label: "Largest size", isSize: true },
      ],
      start: (mean) => ({ low: mean / 2, high: 1.5 * mean }),
      mean: ({ low, high }) => (low + high) / 2,
    },
    erlang: {
      label: "Erlang (steady)",
      fields: [MEAN, { key: "phases", label: "Phases", hint: "More make sizes more alike." }],
      start: (mean) => ({ phases: 2, mean }),
    },
    hyperexponential: {
      label: "Hyperexponential",
      fields: [
        { key: "probabilities", label: "Chance of each branch", kind: "list" },
        { key: "means", label: "Mean size of each branch", kind: "list", isSize: true, wide: true },
      ],
      start: (mean) => ({ probabilities: [0.9, 0.1], means: [mean / 2, rounded(5.5 * mean, 9)] }),
      mean: ({ probabilities, means }) => dot(probabilities, means),
    },
    lognormal: withVariability("Lognormal"),
    gamma: withVariability("Gamma"),
    weibull: withVariability("Weibull"),
    pareto: {
      label: "Pareto (heavy tail)",
      fields: [{ key: "scale", label: "Smallest size", isSize: true }, SHAPE],
      start: (mean) => ({ shape: 2.5, scale: 0.6 * mean }),
      mean: ({ shape, scale }) => (scale * shape) / (shape - 1),
    },
    lomax: {
      label: "Lomax (heavy tail)",
      fields: [{ key: "scale", label: "Scale", isSize: true }, SHAPE],
      start: (mean) => ({ shape: 2.5, scale: 1.5 * mean }),
      mean: ({ shape, scale }) => scale / (shape - 1),
    },
    phase_type: {
      label: "Phase-type",
      fields: [
        { key: "initial", label: "Chance of each start", kind: "list" },
        {
          key: "generator",
          label: "Generator",
          kind: "matrix",
          wide: true,
          hint: "Rates per unit of size, one row to a line.",
        },
      ],
      start: (mean) => {
        const rate = rounded(2 / mean, 9);
        return {
          initial: [1, 0],
          generator: [
            [-rate, rate],
            [0, -rate],
          ],
        };
      },
      mean: phaseTypeMean,
    },
  }),
);

/** Undefined for a size that is half typed or malformed. */
export function meanSize(size) {
  try {
    const mean = SIZE_TYPES.get(size.type).mean?.(size) ?? size.mean;
    return Number.isFinite(mean) && mean > 0 ? mean : undefined;
  } catch {
    return undefined;
  }
}

export const sizeWithMean = (type, mean) => ({ type, ...SIZE_TYPES.get(type).start(rounded(mean, 6)) });
