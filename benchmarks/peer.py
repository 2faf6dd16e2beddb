"""LINE (`line-solver`), the one Python peer with DPS, in a child process with caps on memory and time."""

import importlib.util
import json
import os
import resource
import subprocess
import sys
import time
from dataclasses import dataclass
from typing import Any

from dpsengine.model.schema import Model
from dpsengine.model.system import compile_model

MEMORY_BYTES = 6 << 30


@dataclass(frozen=True)
class PeerRun:
    """The time of LINE's solve alone, without its imports, and its mean queue lengths by class."""

    seconds: float
    queue_lengths: list[float]


def run_line(
    solver: str, model: dict[str, Any], timeout: float = 120, repeats: int = 1, **options: Any
) -> PeerRun | None:
    """Solve with `SolverMVA`, `SolverCTMC` (cutoff=…) or `SolverLDES` (samples=…, seed=…), keeping the best time.

    None if LINE is not installed, fails, or passes a cap.
    """
    if importlib.util.find_spec("line_solver") is None:
        return None
    job = json.dumps({"solver": solver, "model": model, "repeats": repeats, "options": options})
    # Without these LINE tries to download a Java back end.
    environment = {**os.environ, "LINE_CLI_DOWNLOAD": "0", "LINE_SOLVER_LANG": "python"}
    try:
        child = subprocess.run(
            [sys.executable, "-m", __name__],
            input=job,
            env=environment,
            capture_output=True,
            text=True,
            timeout=timeout,
        )
    except subprocess.TimeoutExpired:
        return None
    if child.returncode:
        print(f"LINE's {solver} failed: {child.stderr.strip().splitlines()[-1:]}", file=sys.stderr)
        return None
    return PeerRun(**json.loads(child.stdout.splitlines()[-1]))


def _network(line: Any, model: dict[str, Any]) -> Any:
    system = compile_model(Model.model_validate(model))
    network = line.Network("dps")
    source, sink = line.Source(network, "source"), line.Sink(network, "sink")
    queue = line.Queue(network, "queue", line.SchedStrategy.DPS)
    classes = [line.OpenClass(network, name) for name in system.names]
    routes = network.init_routing_matrix()
    for job_class, entry, rate, weight in zip(
        classes, model["classes"], system.single_rates, system.weights, strict=True
    ):
        size = entry["size"]
        if size["type"] == "erlang":
            service = line.Erlang(size["phases"] / size["mean"], size["phases"])
        elif size["type"] == "hyperexponential":
            service = line.HyperExp(size["probabilities"][0], *(1 / mean for mean in size["means"]))
        else:
            service = line.Exp(1 / size["mean"])
        source.set_arrival(job_class, line.Exp(float(rate)))
        queue.set_service(job_class, service, float(weight))
        routes.set(job_class, job_class, source, queue, 1.0)
        routes.set(job_class, job_class, queue, sink, 1.0)
    network.link(routes)
    return network


def _child() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    job = json.load(sys.stdin)
    line = importlib.import_module("line_solver")
    times = []
    for _ in range(job["repeats"]):
        network = _network(line, job["model"])
        started = time.perf_counter()
        lengths = getattr(line, job["solver"])(network, **job["options"]).getAvgQLen()
        times.append(time.perf_counter() - started)
    print("\n" + json.dumps({"seconds": min(times), "queue_lengths": [float(value) for value in lengths[1]]}))


if __name__ == "__main__":
    _child()
