"""The exact engine, as warm library calls that include validation."""

from typing import Any

from dpsengine import analyze
from tests.models import job_class

from .harness import MODELS, Options, Row, duration, measured_model, median_seconds, timed_row
from .peer import run_line


def with_phases(count: int) -> dict[str, Any]:
    """Ten classes of Erlang sizes, with different weights and means."""
    sizes = ({"type": "erlang", "phases": count // 10, "mean": 2.0**k} for k in range(10))
    return {"classes": [job_class(f"c{k}", 1 + k % 4, 2.0**-k, size) for k, size in enumerate(sizes)], "load": 0.9}


def _means(name: str, options: Options) -> list[Row]:
    model = MODELS[name]
    seconds = median_seconds(lambda: analyze(model))
    line = run_line("SolverMVA", model, repeats=3) if options.peer else None
    peer = "not run, or past 6 GB or 120 s"
    if line is not None:
        exact = [entry.queue_length.mean for entry in analyze(model).classes]
        error = max(abs(theirs / ours - 1) for ours, theirs in zip(exact, line.queue_lengths, strict=True))
        peer = f"MVA: {duration(line.seconds)}, {error:.1%} off"
    rows = [Row(f"Means, {name}", duration(seconds), peer, "0.5 ms", seconds <= 5e-4)]
    if name == "M1" and line is not None:
        rows.append(
            Row(
                "Means, M1, against MVA",
                f"{line.seconds / seconds:,.0f} times",
                "",
                "1,000",
                line.seconds >= 1000 * seconds,
            )
        )
    return rows


def run(options: Options) -> list[Row]:
    rows = [row for name in MODELS for row in _means(name, options)]
    hundred, fifty, measured = with_phases(100), with_phases(50), measured_model(options)
    rows += [
        timed_row("Means, 100 phases", lambda: analyze(hundred), 0.05),
        timed_row("Variances, 50 phases", lambda: analyze(fifty, outputs={"variance": True}), 1),
        timed_row("Means, two CDF tables", lambda: analyze(measured), 0.1),
    ]
    for name, model in MODELS.items():
        rows.append(
            timed_row(
                f"p99 of all times and queues, {name}", lambda m=model: analyze(m, outputs={"quantiles": [0.99]}), 0.2
            )
        )
    rows.append(timed_row("p99, two CDF tables (fitted)", lambda: analyze(measured, outputs={"quantiles": [0.99]})))
    return rows
