"""Vis et al. (2020): DPS with joint batch arrivals in heavy traffic."""

from collections.abc import Iterator

import numpy as np
import plotly.graph_objects as go
from page import Exhibit, line, panels
from traffic import Data, exponential, two_classes, two_moments

import dpsengine

# The chance of each batch of (class 1, class 2) jobs, up to a factor.
ARRIVALS = {
    "joint batches": {(0, 1): 1, (1, 0): 1, (1, 1): 1, (1, 2): 1, (0, 2): 1},
    "single-class batches": {(1, 0): 3, (0, 1): 2, (0, 2): 2},
    "single arrivals": {(1, 0): 1, (0, 1): 2},
}
# The first two moments of class 1's queue that the paper simulated, by load.
SIMULATED = {0.7: (1.06, 3.30), 0.8: (1.76, 7.88), 0.9: (3.79, 32.27), 0.95: (7.82, 129.48), 0.99: (40.19, 3212.30)}


def model(load: float, arrivals: str = "joint batches") -> Data:
    batches = [{"rate": rate, "counts": {"1": one, "2": two}} for (one, two), rate in ARRIVALS[arrivals].items()]
    return two_classes((2, 1), (0, 0), (exponential(4 / 3), exponential(1)), batches=batches, load=load)


def first_queue(model: Data, method: str) -> tuple[float, float]:
    return two_moments(dpsengine.analyze(model, method, {"variance": True}).classes[0].queue_length)


def table_1() -> Exhibit:
    columns = ("simulated", "exact", "limit", "error %")
    table = [["Load", *(f"{moment} {column}" for moment in ("E[Q₁]", "E[Q₁²]") for column in columns)]]
    for load, simulated in SIMULATED.items():
        row = [f"{load:.2f}"]
        exact, limit = (first_queue(model(load), method) for method in ("exact", "heavy_traffic"))
        for figures in zip(simulated, exact, limit, strict=True):
            row += [f"{figure:.2f}" for figure in (*figures, 100 * abs(figures[2] / figures[1] - 1))]
        table.append(row)
    note = (
        "The simulated columns are the paper's. The error is that of the heavy-traffic limit against the exact value."
    )
    return Exhibit("Vis et al., Table 1: the heavy-traffic approximation", note, table)


def figure_1(loads: list[float]) -> Exhibit:
    figure = panels([f"Load {load}" for load in loads], "Jobs of class 1", "Jobs of class 2")
    table = [["Load", "States", "Correlation of the two queues"]]
    for panel, load in enumerate(loads):
        chain = dpsengine.solve_ctmc(model(load), {"joint_pmf": ["1", "2"], "variance": True}, tolerance=1e-2)
        first, second = (
            3 * entry.queue_length.mean for entry in dpsengine.analyze(model(load), "heavy_traffic").classes
        )
        joint = np.array(chain.joint_pmf)[: round(first) + 1, : round(second) + 1].T
        figure.add_trace(go.Heatmap(z=np.sqrt(joint), colorscale="Blues", showscale=False), row=1, col=panel + 1)
        line(figure, panel, [0, first], [0, second], "heavy-traffic ray", 1, "dot")
        (one, shared), (_, two) = chain.covariance
        table.append([str(load), f"{chain.diagnostics.states:,}", f"{shared / np.sqrt(one * two):.3f}"])
    note = "From the Markov chain, where the paper simulates. The shade is the square root of the probability."
    return Exhibit("Vis et al., Figure 1: the joint distribution collapses onto a line", note, table, figure)


def figure_2() -> Exhibit:
    loads = np.linspace(0.1, 0.99, 46)
    figure, table = panels([""], "Load", "(1 − load)·E[Q₁]"), [["Arrivals", "Load 0.1", "Load 0.99", "Limit"]]
    for colour, arrivals in enumerate(ARRIVALS):
        scaled = [(1 - load) * first_queue(model(load, arrivals), "exact")[0] for load in loads]
        limit = 0.5 * first_queue(model(0.5, arrivals), "heavy_traffic")[0]
        line(figure, 0, loads, scaled, f"{arrivals}: exact", colour, "dash")
        line(figure, 0, [0.1, 1], [limit, limit], f"{arrivals}: limit", colour)
        table.append([arrivals, *(f"{value:.4f}" for value in (scaled[0], scaled[-1], limit))])
    note = "Exact values, where the paper simulates. The range of loads is our choice."
    return Exhibit("Vis et al., Figure 2: the effect of batches", note, table, figure)


def exhibits(quick: bool) -> Iterator[Exhibit]:
    yield table_1()
    yield figure_1([0.8] if quick else [0.8, 0.9, 0.99])
    yield figure_2()
