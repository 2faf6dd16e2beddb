"""The simulator's speed beside LINE's, its memory, and a replay of a million jobs. All on one core."""

import math
import tracemalloc
from functools import partial
from typing import Any

import numpy as np

import dpsengine

from .harness import MODELS, Options, Row, duration, measured_model, median_seconds, timed_row
from .peer import run_line

ARRIVALS = 20_000_000
PEER_JOBS = {"M1": 2_000_000, "M2": 300_000}
PRECISION = 0.01
QUANTILES = {"quantiles": [0.5, 0.99]}
TRACE_JOBS = 1_000_000


def _rate(model: dict[str, Any], **settings: Any) -> float:
    """Jobs a second, from the request to the result."""
    return ARRIVALS / median_seconds(partial(dpsengine.simulate, model, arrivals=ARRIVALS, seed=1, **settings))


def _peer_rate(name: str, options: Options) -> float | None:
    """LINE's `samples` are finished jobs."""
    peer = run_line("SolverLDES", MODELS[name], samples=PEER_JOBS[name], seed=1, repeats=2) if options.peer else None
    return None if peer is None else PEER_JOBS[name] / peer.seconds


def _rate_row(work: str, rate: float, least: float = 0, peer: float | None = None, times: float = 0) -> Row:
    targets = [f"{least / 1e6:g} million"] * bool(least) + [f"{times:g} times LINE"] * bool(times)
    beside = f"{peer / 1e6:.2g} million jobs/s (ours is {rate / peer:.0f} times)" if peer else ""
    met = rate >= max(least, times * (peer or 0)) if least or peer else None
    return Row(work, f"{rate / 1e6:.1f} million jobs/s", beside, ", and ".join(targets), met)


def _precision_row(peer_rate: float | None) -> Row:
    """LINE has no control variates, so it needs as many jobs as we do without them. Its time follows from its rate."""
    model, work = MODELS["M2"], f"Simulate M2 to {PRECISION:.0%}"
    seconds = float(
        np.mean([median_seconds(partial(dpsengine.simulate, model, precision=PRECISION, seed=s), 0) for s in range(10)])
    )
    if peer_rate is None:
        return Row(work, duration(seconds), target="1,000 times LINE")
    plain = dpsengine.simulate(model, arrivals=5 * ARRIVALS, control_variates=False, seed=1)
    peer = 5 * ARRIVALS * ((plain.error_bound or math.nan) / PRECISION) ** 2 / peer_rate
    beside = f"{peer:,.0f} s, extrapolated ({peer / seconds:,.0f} times ours)"
    return Row(work, duration(seconds), beside, "1,000 times LINE", peer >= 1000 * seconds)


def _peak_megabytes(arrivals: int, outputs: dict[str, Any]) -> float:
    """Kernels allocate nothing, so Python's tracer sees every array."""
    tracemalloc.start()
    dpsengine.simulate(MODELS["M2"], arrivals=arrivals, seed=1, outputs=outputs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _memory_row(what: str, outputs: dict[str, Any]) -> Row:
    short, long = _peak_megabytes(30_000_000, outputs), _peak_megabytes(300_000_000, outputs)
    work = f"Peak memory of M2 with {what}, at 30 and at 300 million jobs"
    return Row(work, f"{short:.2f} MB, {long:.2f} MB", target="no growth", met=long < 1.25 * short)


def _replay_row() -> Row:
    rng = np.random.default_rng(0)
    trace = {
        "times": (1.7e9 + rng.uniform(0, TRACE_JOBS, TRACE_JOBS)).tolist(),
        "sizes": rng.lognormal(-1.2, 1.4, TRACE_JOBS).tolist(),
        "classes": rng.choice(["a", "b"], TRACE_JOBS).tolist(),
    }
    call = partial(dpsengine.replay, trace, weights={"a": 1, "b": 4}, outputs=QUANTILES, per_job=True)
    return timed_row("Replay a million jobs, out of order, with quantiles", call)


def run(options: Options) -> list[Row]:
    m1, m2, measured = MODELS["M1"], MODELS["M2"], measured_model(options)
    peers = {name: _peer_rate(name, options) for name in PEER_JOBS}
    return [
        _rate_row("Simulate M1, means", _rate(m1), 8e6, peers["M1"], 15),
        _rate_row("Simulate M2, means", _rate(m2), 0, peers["M2"], 100),
        _precision_row(peers["M2"]),
        _rate_row("Simulate M1 with quantiles", _rate(m1, outputs=QUANTILES), 5e6),
        _rate_row("Simulate measured CDFs", _rate(measured), 5e6),
        _rate_row("Simulate measured CDFs with quantiles", _rate(measured, outputs=QUANTILES), 5e6),
        timed_row("Simulate 1,000 jobs of M1", partial(dpsengine.simulate, m1, arrivals=1000, seed=1)),
        _memory_row("means", {}),
        _memory_row("quantiles", QUANTILES),
        _replay_row(),
    ]
