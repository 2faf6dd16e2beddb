"""What all benchmarks share: options, timing, models and the rows that they report."""

import json
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tests.models import M1, M2, M3

MODELS: dict[str, dict[str, Any]] = {"M1": M1, "M2": M2, "M3": M3}


@dataclass(frozen=True)
class Options:
    """`cdfs` is a file with a model of measured CDFs; `peer` is whether to run LINE."""

    cdfs: Path | None = None
    peer: bool = True


@dataclass(frozen=True)
class Row:
    """One line of the report. `met` is None where there is no target."""

    work: str
    measured: str
    peer: str = ""
    target: str = ""
    met: bool | None = None


def median_seconds(call: Callable[[], object], seconds: float = 1.0) -> float:
    """The median wall time of warm calls, repeated for about `seconds` and at least three times."""
    call()
    times: list[float] = []
    while len(times) < 3 or sum(times) < seconds:
        started = time.perf_counter()
        call()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def duration(seconds: float) -> str:
    """A time in a readable unit."""
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1e3:.3g} ms"


def timed_row(work: str, call: Callable[[], object], target: float | None = None, peer: str = "") -> Row:
    """Time a call against a target in seconds."""
    seconds = median_seconds(call)
    if target is None:
        return Row(work, duration(seconds), peer)
    return Row(work, duration(seconds), peer, duration(target), seconds <= target)


def measured_model(options: Options) -> dict[str, Any]:
    """Two classes with CDF tables: the first model found in `options.cdfs`, or a synthetic pair."""
    if options.cdfs is not None:
        return _first_model(json.loads(options.cdfs.read_text()))
    tables = {
        "queries": (4, 250, [0, 8e3, 4e4, 1.5e5, 1.2e6, 4e6, 2.5e7], [0, 0.12, 0.4, 0.58, 0.72, 0.9, 1]),
        "shuffle": (1, 3500, [0, 250, 900, 6e3, 6e4, 4e5, 1.5e6, 9e6], [0, 0.06, 0.55, 0.7, 0.84, 0.955, 0.988, 1]),
    }
    classes = [
        {
            "name": name,
            "weight": weight,
            "arrival_rate": rate,
            "size": {"type": "empirical", "values": values, "cdf": cdf, "interpolation": "linear"},
        }
        for name, (weight, rate, values, cdf) in tables.items()
    ]
    return {"capacity": 1.25e9, "classes": classes, "load": 0.8}


def _first_model(data: Any) -> dict[str, Any]:
    """A bare model, a request that holds one, or the first of a list of cases that hold requests."""
    if isinstance(data, list):
        return _first_model(data[0])
    return data if "classes" in data else _first_model(data.get("model") or data["request"])
