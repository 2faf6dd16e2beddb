"""How far the percentiles of fitted sizes are from long simulations."""

from dpsengine import analyze, simulate
from tests.models import exponential, job_class

from .harness import Options, Row, duration, measured_model

OUTPUTS = {"quantiles": [0.5, 0.99]}
ARRIVALS = 200_000_000
OTHERS = {
    "deterministic": {"type": "deterministic", "value": 1},
    "lognormal, scv 5": {"type": "lognormal", "mean": 1, "scv": 5},
    "Pareto, shape 2.5": {"type": "pareto", "shape": 2.5, "scale": 0.6},
}


def run(options: Options) -> list[Row]:
    models = {"CDF tables": measured_model(options)}
    for name, size in OTHERS.items():
        models[name] = {"classes": [job_class("a", 4, 0.4, size), job_class("b", 1, 0.6, exponential(0.5))]}
    rows = []
    for name, model in models.items():
        fitted, simulated = analyze(model, outputs=OUTPUTS), simulate(model, OUTPUTS, seed=1, arrivals=ARRIVALS)
        cost = f"{fitted.diagnostics.phases} phases, {duration(fitted.diagnostics.seconds)}"
        rows.append(Row(f"{name}: means of the fit", f"{fitted.fit_error.largest:.2%} off; {cost}"))
        for ours, theirs in zip(fitted.classes, simulated.classes, strict=True):
            for value, truth in zip(ours.sojourn_time.quantiles, theirs.sojourn_time.quantiles, strict=True):
                spread = (truth.ci.high - truth.ci.low) / (2 * truth.value)
                measured = f"{value.value:.4g} ({value.value / truth.value - 1:+.2%})"
                rows.append(
                    Row(f"{name}: p{value.p * 100:g} of {ours.name}", measured, f"{truth.value:.4g} ± {spread:.2%}")
                )
    return rows
