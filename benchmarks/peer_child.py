"""Runs in LINE's own environment: reads one solve from standard input, and prints its time and means."""

import json
import resource
import sys
import time
from typing import Any

import line_solver as line

MEMORY_BYTES = 6 << 30


def network_of(classes: list[dict[str, Any]]) -> Any:
    network = line.Network("dps")
    source, sink = line.Source(network, "source"), line.Sink(network, "sink")
    queue = line.Queue(network, "queue", line.SchedStrategy.DPS)
    job_classes = [line.OpenClass(network, entry["name"]) for entry in classes]
    routes = network.init_routing_matrix()
    for job_class, entry in zip(job_classes, classes, strict=True):
        size = entry["size"]
        if size["type"] == "erlang":
            service = line.Erlang(size["phases"] / size["mean"], size["phases"])
        elif size["type"] == "hyperexponential":
            service = line.HyperExp(size["probabilities"][0], *(1 / mean for mean in size["means"]))
        else:
            service = line.Exp(1 / size["mean"])
        source.set_arrival(job_class, line.Exp(entry["arrival_rate"]))
        queue.set_service(job_class, service, float(entry["weight"]))
        routes.set(job_class, job_class, source, queue, 1.0)
        routes.set(job_class, job_class, queue, sink, 1.0)
    network.link(routes)
    return network


def main() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    job = json.load(sys.stdin)
    times = []
    for _ in range(job["repeats"]):
        network = network_of(job["classes"])
        started = time.perf_counter()
        lengths = getattr(line, job["solver"])(network, **job["options"]).getAvgQLen()
        times.append(time.perf_counter() - started)
    print("\n" + json.dumps({"seconds": min(times), "queue_lengths": [float(value) for value in lengths[1]]}))


if __name__ == "__main__":
    main()
