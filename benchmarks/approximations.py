"""The approximations and the fluid limit, as warm library calls."""

from functools import partial

import numpy as np

import dpsengine

from .harness import MODELS, Options, Row, measured_model, timed_row

METHODS = ("heavy_traffic", "light_traffic", "interpolation", "time_scale")
DISTRIBUTIONS = {
    "variance": True,
    "pmf": True,
    "quantiles": [0.5, 0.9, 0.99],
    "queue_lengths": [5, 10],
    "times": [1, 5, 20],
    "sizes": [0.1, 1, 10],
}


def run(options: Options) -> list[Row]:
    rows = []
    for method in METHODS:
        means = partial(dpsengine.analyze, MODELS["M1"], method=method)
        rows.append(timed_row(f"{method}: means, M1", means, 1e-3))
        rows.append(timed_row(f"{method}: distributions, M1", partial(means, outputs=DISTRIBUTIONS), 0.1))
    paths = (("M3", MODELS["M3"], 0.1), ("two CDF tables", measured_model(options), 1.0))
    for name, model, target in paths:
        for load in (0.8, 1.2):
            rows.append(timed_row(f"fluid: 200 points, {name}, load {load}", _path(model, load), target))
    return rows


def _path(model: dict, load: float) -> partial:
    """From 1,000 jobs of each class, until such a backlog would have drained at load 0.8."""
    model = {**model, "load": load}
    path = partial(dpsengine.solve_fluid, model, initial={entry["name"]: 1000 for entry in model["classes"]})
    end = 5 * path(times=[0]).initial_work / model.get("capacity", 1)
    return partial(path, times=np.linspace(0, end, 200).tolist())
