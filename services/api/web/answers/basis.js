// The first question about every model: its exact means. That also checks the model, and tells its load.

import { meanSize } from "../model/sizes.js";
import { UNIT_SYSTEMS } from "../ui/units.js";

/** A request that the fluid limit answers for every model, at any load. It tells the load and the time to drain. */
export function fluidOutline({ admission_limit: _limit, discipline: _discipline, ...model }, initial = {}) {
  return { model, initial, times: [0] };
}

/**
 * What every view starts from. `exact` is the result, or else `refusal` says why a valid model has none.
 * `classes` has each one's `name`, `load`, `meanSize` and `serviceTime`, which is how long a mean job takes alone.
 */
export async function findBasis(work, model, units) {
  let exact = null;
  let refusal = null;
  try {
    exact = await work.ask("v1/analyze", { model });
  } catch (error) {
    if (!["overloaded", "unsupported", "numerical-failure"].includes(error.type)) throw error;
    refusal = error;
  }
  const traffic = exact ?? (await work.tryAsking("v1/fluid", fluidOutline(model)));
  const classes = model.classes.map(({ name, size }, index) => {
    const mean = meanSize(size);
    return { name, load: traffic?.classes[index].load, meanSize: mean, serviceTime: mean / (model.capacity ?? 1) };
  });
  return { model, units: UNIT_SYSTEMS[units], exact, refusal, load: traffic?.load, classes };
}

export function withEqualWeights(model) {
  return { ...model, classes: model.classes.map(({ weight: _weight, phase_weights: _byPhase, ...rest }) => rest) };
}

export function hasEqualWeights({ classes }) {
  return new Set(classes.flatMap((jobClass) => jobClass.phase_weights ?? jobClass.weight ?? 1)).size === 1;
}
