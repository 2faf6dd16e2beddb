"""The commands that try many models."""

from pathlib import Path
from typing import Annotated, Literal

from .. import spelling
from ..options import (
    ANSWER,
    Arrivals,
    ModelFile,
    ModelFlags,
    OutputFlags,
    Precision,
    SavedModel,
    Seed,
    ShowRows,
    Texts,
    Tolerance,
    flag,
)
from .solving import Method
from .steps import answer, body_from, present, save_model, solved

AXIS = (
    "load, capacity or discipline, or weight:CLASS, arrival_rate:CLASS or mean_size:CLASS, then =LIST. "
    "For example load=0.1:0.9:9 or weight:search=1,4,16. Give one or two."
)
TARGET = (
    "CLASS:METRIC, then :pPERCENT for a quantile, @SIZE for one job size, and =LIMIT. For example "
    "search:sojourn_time:p99=0.05. METRIC is sojourn_time, waiting_time, queue_length, slowdown or flow_throughput, "
    "whose LIMIT is a least value. Repeat it for each target."
)
Figure = Literal["sojourn_time", "waiting_time", "queue_length", "flow_throughput", "blocking_probability"]


def sweep(
    model: ModelFlags,
    outputs: OutputFlags,
    show: ShowRows,
    file: ModelFile = Path("-"),
    axis: Annotated[Texts, flag(AXIS, "--axis", metavar="AXIS")] = None,
    methods: Annotated[
        Texts, flag("Any of analyze's methods, simulation and ctmc. Default: exact.", metavar="LIST")
    ] = None,
    precision: Precision = None,
    arrivals: Arrivals = None,
    seed: Seed = None,
    tolerance: Tolerance = None,
    metric: Annotated[
        Figure,
        flag(
            "What the table and the charts show: sojourn_time (default), waiting_time, queue_length, flow_throughput "
            "or blocking_probability.",
            panel=ANSWER,
            metavar="NAME",
        ),
    ] = "sojourn_time",
) -> None:
    """Vary one or two parameters, for several methods side by side."""
    body = body_from(file, model, outputs)
    body.set(("axes",), [spelling.axis(text) for text in axis or []] or None, "--axis")
    body.set_fields(methods=spelling.words(methods), precision=precision, arrivals=arrivals)
    body.set_fields(seed=seed, tolerance=tolerance)
    body.require("axes", "Say what to vary, as in --axis load=0.1:0.9:9.")
    answer("sweep", body, show, metric=metric)


def plan(
    model: ModelFlags,
    show: ShowRows,
    file: ModelFile = Path("-"),
    target: Annotated[Texts, flag(TARGET, "--target", metavar="TARGET")] = None,
    solve_for: Annotated[
        str | None, flag("capacity, load, weights or capacity_and_weights (default).", metavar="NAME")
    ] = None,
    max_weight_ratio: Annotated[float | None, flag("The largest weight over the smallest. Default: 1000.")] = None,
    method: Method = None,
    save: SavedModel = None,
) -> None:
    """Find the capacity, the load or the weights that meet targets."""
    body = body_from(file, model)
    body.data.setdefault("solve_for", "capacity_and_weights")
    body.set(("targets",), [spelling.target(text) for text in target or []] or None, "--target")
    body.set_fields(solve_for=solve_for, max_weight_ratio=max_weight_ratio, method=method)
    body.require("targets", "Say what to meet, as in --target search:sojourn_time:p99=0.05.")
    result = solved("plan", body)
    save_model(save, result.model)
    present(result, show)
