"""Relative priority against known results and the Markov chain."""

import numpy as np
import pytest

from dpsengine import analyze, solve_ctmc
from tests.models import SIZES, exponential, job_class, random_model


def priority(*classes, **more):
    return {"classes": list(classes), "discipline": "relative_priority", **more}


@pytest.mark.parametrize("seed", range(3))
def test_against_the_chain(seed):
    model = {**random_model(seed, load=0.6), "discipline": "relative_priority"}
    outputs = {"variance": True, "by_phase": True, "residual_sizes": [0.8]}
    exact, chain = analyze(model, outputs=outputs), solve_ctmc(model, outputs, tolerance=1e-9)
    assert np.array(exact.covariance) == pytest.approx(np.array(chain.covariance), rel=1e-6)
    for ours, theirs in zip(exact.classes, chain.classes, strict=True):
        assert ours.waiting_time.mean == pytest.approx(theirs.waiting_time.mean, rel=1e-7)
        assert ours.residual_size.tail[0].probability == pytest.approx(
            theirs.residual_size.tail[0].probability, rel=1e-7
        )
        assert [p.queue_length.mean for p in ours.by_phase] == pytest.approx(
            [p.queue_length.mean for p in theirs.by_phase], rel=1e-7
        )


@pytest.mark.parametrize("size", SIZES, ids=lambda size: size["type"])
def test_very_unequal_weights_give_cobhams_strict_priority(size):
    result = analyze(priority(job_class("a", 1e12, 1, size), job_class("b", 1, 1, exponential(1)), load=0.8))
    first, second = result.classes
    in_service = result.total.workload * 0.2
    assert first.waiting_time.mean == pytest.approx(in_service / (1 - first.load), rel=1e-9)
    assert second.waiting_time.mean == pytest.approx(in_service / (1 - first.load) / 0.2, rel=1e-9)


def test_what_is_infinite_or_unknown_is_left_out():
    model = priority(job_class("a", 1, 0.3, {"type": "lomax", "shape": 2.5, "scale": 1}))
    result = analyze(model, outputs={"variance": True, "quantiles": [0.9]})
    assert result.covariance is result.classes[0].waiting_time.quantiles is None
    messages = " ".join(warning.message for warning in result.warnings)
    assert "infinite" in messages
    assert "method interpolation" in messages
