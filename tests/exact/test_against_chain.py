"""The transforms and the tagged-job equations against a brute-force chain."""

import numpy as np
import pytest

from dpsengine import analyze
from tests.exact.chain import Chain
from tests.models import EVERYTHING, VIS, exponential, job_class

CYCLIC = {"type": "phase_type", "initial": [0.7, 0.3], "generator": [[-3, 1], [0.5, -1]]}
CASES = {
    "batches": ({**VIS, "load": 0.4}, 36),
    "batches, routing and phase weights": ({**EVERYTHING, "load": 0.12}, 21),
    "cyclic phases and feedback": (
        {
            "classes": [
                job_class("a", 3, 0.3, CYCLIC, routing={"b": 0.5}),
                job_class("b", 1, 0, exponential(0.6), routing={"b": 0.3}),
            ],
            "load": 0.3,
        },
        16,
    ),
}


@pytest.fixture(scope="module", params=CASES)
def solved(request):
    model, most = CASES[request.param]
    outputs = {"variance": True, "pmf": True, "times": [4.0], "joint_pmf": ["b", "a"], "by_phase": True}
    return analyze(model, outputs=outputs), Chain(model, most)


def test_queue_lengths(solved):
    result, chain = solved
    counts, p = chain.counts, chain.stationary
    assert result.covariance == pytest.approx(np.cov(counts.T, aweights=p, bias=True), rel=1e-4)
    for stat, column in zip(
        [c.queue_length for c in (*result.classes, result.total)], [*counts.T, counts.sum(1)], strict=True
    ):
        assert stat.mean == pytest.approx(p @ column, rel=1e-5)
        assert stat.pmf[:6] == pytest.approx(np.bincount(column, p)[:6], rel=1e-4)
        assert sum(stat.pmf) == pytest.approx(1, abs=2e-9)
    for b, a in [(0, 0), (2, 1), (1, 3)]:
        assert result.joint_pmf[b][a] == pytest.approx(p[(counts == (a, b)).all(axis=1)].sum(), rel=1e-4)
    by_phase = [phase.queue_length for entry in result.classes for phase in entry.by_phase]
    assert [stat.mean for stat in by_phase] == pytest.approx(p @ np.array(chain.states), rel=1e-5)
    variances = np.cov(np.array(chain.states).T, aweights=p, bias=True).diagonal()
    assert [stat.variance for stat in by_phase] == pytest.approx(variances, rel=1e-4)


def test_times(solved):
    result, chain = solved
    for k, end_to_end in [(0, False), (1, False), (0, True)]:
        stat = result.classes[k].end_to_end_time if end_to_end else result.classes[k].sojourn_time
        assert (stat.mean, stat.variance, stat.tail[0].probability) == pytest.approx(
            chain.time(k, 4, end_to_end), rel=2e-4
        )
