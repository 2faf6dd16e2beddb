import numpy as np
import pytest
from pytest import approx

from dpsengine.approximations.pgf import queue_length_pgf
from dpsengine.errors import InvalidInput, Overloaded, Unsupported
from tests.approximations.helpers import PRIORITY, SCENARIO, pair, second_moments, solve, system_of
from tests.models import M1, SIZES, VIS, random_model

METHODS = ["interpolation", "light_traffic", "heavy_traffic"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", [SCENARIO, {**SCENARIO, **PRIORITY}, pair(SIZES[8]), random_model(3, routing=True)])
def test_derivatives_at_1_are_the_moments(model, method):
    """By Cauchy's formula on a small circle, along several directions of ln z."""
    model = {**model, "load": 0.4}
    result, circle = solve(model, method, variance=True), 1e-3 * np.exp(2j * np.pi * np.arange(8) / 8)
    means = [entry.queue_length.mean for entry in result.classes]
    for direction in np.array([[1, 0], [0, 1], [1, 1]]):
        values = queue_length_pgf(system_of(model), np.exp(np.outer(circle, direction)), method)
        series = [(values / circle**order).mean().real for order in range(3)]
        assert series == approx([1, direction @ means, direction @ second_moments(result) @ direction / 2])


def test_proposition_5_6_as_printed():
    load, shares, sizes, weights = 0.7, np.array([2, 1]) / 3, np.array([11, 44]) / 3, np.array([2, 5])
    z, size = np.array([0.9, 0.6]), shares @ sizes
    rate, y, nu = load / size, z ** (1 / (1 - load)), 2 * shares @ (sizes / weights) / (shares @ (2 * sizes**2))
    second = -2 * size * shares @ (y * sizes * np.log(y)) + shares @ (y * 2 * sizes**2) * (shares @ y - 1)
    expected = 1 - load**3 + rate * (1 - load**2) * (shares @ (sizes * y) - size) + rate**2 * (1 - load) / 2 * second
    expected += load**3 * size * nu / (size * nu - shares / weights @ np.log(y))
    assert queue_length_pgf(system_of({**SCENARIO, **PRIORITY}), z) == approx(expected)


@pytest.mark.parametrize("method", ["interpolation", "light_traffic"])
def test_at_0_it_is_the_chance_of_an_empty_system(method):
    assert queue_length_pgf(system_of(M1), [0, 0], method) == approx(0.3)


@pytest.mark.parametrize("z", [[1], 1, [1, "a"], [1, float("nan")], [-0.5, 1], [5, 5], [[1, 1], [1]], None])
def test_a_bad_point_is_refused(z):
    with pytest.raises(InvalidInput, match="/z"):
        queue_length_pgf(system_of(M1), z)


def test_a_model_or_method_without_one_is_refused():
    with pytest.raises(Unsupported, match="heavy_traffic"):
        queue_length_pgf(system_of({**VIS, "load": 0.5}), [1, 1])
    with pytest.raises(Overloaded):
        queue_length_pgf(system_of({**M1, "load": 2}), [1, 1])
    with pytest.raises(InvalidInput, match="/method"):
        queue_length_pgf(system_of(M1), [1, 1], "exact")
