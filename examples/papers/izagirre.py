"""Izagirre, Ayesta and Verloop (2015): interpolation between light and heavy traffic."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np
from page import Exhibit, line, panels
from traffic import Data, exponential, lomax, two_classes, two_moments

import dpsengine

MEANS = (11 / 3, 44 / 3)
MOMENTS = ["E[N]", "E[N²]"]
DISCIPLINES = {"relative_priority": "relative priority", "dps": "DPS"}
FAMILIES: dict[str, Callable[[float], Data]] = {
    "exponential": exponential,
    "hyperexponential": lambda mean: {"type": "two_moment", "mean": mean, "scv": 2},
    "Pareto": partial(lomax, shape=3.5),
}
LOADS = np.linspace(0.01, 0.99, 50)
SHARES = np.linspace(0.02, 1, 50)


def degenerate(mean: float, share: float) -> Data:
    """Exponential for this share of the jobs, and 0 for the rest."""
    return {"type": "hyperexponential", "probabilities": [share, 1 - share], "means": [mean / share, 0]}


def scenario_1(discipline: str, family: str, load: float) -> Data:
    sizes = (FAMILIES[family](MEANS[0]), FAMILIES[family](MEANS[1]))
    return two_classes((2, 5), (8, 4), sizes, discipline=discipline, load=load)


def scenario_2(discipline: str, load: float, share: float) -> Data:
    sizes = (exponential(MEANS[0]), degenerate(MEANS[1], share))
    return two_classes((2, 5), (7, 5), sizes, discipline=discipline, load=load)


def scenario_3(discipline: str, share: float) -> Data:
    return two_classes((5, 1), (8, 4), (exponential(5), degenerate(2, share)), discipline=discipline, load=0.7)


def moments(model: Data, method: str) -> np.ndarray:
    return np.array(two_moments(dpsengine.analyze(model, method, {"variance": True}).total.queue_length))


def error_curves(
    title: str, note: str, axis: str, x: np.ndarray, curves: Mapping[str, Callable[[float], Data]]
) -> Exhibit:
    figure = panels(MOMENTS, axis, "(exact − interpolation)/exact, %")
    table = [["", *(f"Largest error of {moment}, %" for moment in MOMENTS)]]
    for colour, (name, model) in enumerate(curves.items()):
        errors = np.array([100 * (1 - moments(model(at), "interpolation") / moments(model(at), "exact")) for at in x])
        for panel, column in enumerate(errors.T):
            line(figure, panel, x, column, name, colour)
        table.append([name, *(f"{worst:.1f}" for worst in abs(errors).max(axis=0))])
    return Exhibit(f"Izagirre et al., {title}", note, table, figure.update_layout(showlegend=True))


def figures_1_to_4() -> Iterator[Exhibit]:
    chosen = " The paper does not give the other sizes' parameters: we take an scv of 2, and a Pareto shape of 3.5."
    for number, discipline, families, more in (
        (1, "relative_priority", FAMILIES, chosen),
        (3, "dps", ["exponential"], ""),
    ):
        name = DISCIPLINES[discipline]
        by_family = {family: partial(scenario_1, discipline, family) for family in families}
        note = f"Scenario 1, for the total number of jobs.{more}"
        yield error_curves(f"Figure {number}: error by load, {name}", note, "Load", LOADS, by_family)
        by_load = {f"load {load}": partial(scenario_2, discipline, load) for load in (0.05, 0.3, 0.5, 0.7, 0.99)}
        note = "Scenario 2: a share w of class 2's jobs brings all its work. The loads are our choice."
        yield error_curves(f"Figure {number + 1}: error by variability, {name}", note, "w", SHARES, by_load)


def figure_5() -> Exhibit:
    times = np.linspace(0, 100, 201)
    outputs = {"times": times.tolist(), "sizes": [MEANS[0]]}
    result = dpsengine.analyze(scenario_1("dps", "exponential", 0.7), "interpolation", outputs)
    titles = ["A job of size 11/3", "All jobs"]
    figure, table = panels(titles, "x", "P(waiting time > x)"), [["Class", *(f"{t}: P(W > 20)" for t in titles)]]
    for colour, entry in enumerate(result.classes):
        tails = [[point.probability for point in each.waiting_time.tail] for each in (entry.by_size[0], entry)]
        for panel, tail in enumerate(tails):
            line(figure, panel, times, tail, f"class {entry.name}", colour)
        table.append([entry.name, *(f"{np.interp(20, times, tail):.4f}" for tail in tails)])
    note = "Scenario 1, by interpolation, clipped at 1. The paper does not give the load: we take 0.7."
    return Exhibit("Izagirre et al., Figure 5: waiting-time tails under DPS", note, table, figure)


def figure_6() -> Exhibit:
    figure = panels(MOMENTS, "w", "Total number of jobs").update_yaxes(type="log", dtick="D2")
    table = [["", *(f"{moment} at w = {share:g}" for share in SHARES[[0, -1]] for moment in MOMENTS)]]
    for colour, (discipline, name) in enumerate(DISCIPLINES.items()):
        for method, dash in (("exact", "solid"), ("interpolation", "dash")):
            values = np.array([moments(scenario_3(discipline, share), method) for share in SHARES])
            for panel, column in enumerate(values.T):
                line(figure, panel, SHARES, column, f"{name}: {method}", colour, dash)
            table.append([f"{name}: {method}", *(f"{value:.2f}" for value in values[[0, -1]].ravel())])
    note = "Scenario 3: as w falls, class 2's sizes vary more. The paper does not give the load: we take 0.7."
    return Exhibit("Izagirre et al., Figure 6: DPS against relative priority", note, table, figure)


def exhibits() -> Iterator[Exhibit]:
    yield from figures_1_to_4()
    yield figure_5()
    yield figure_6()
