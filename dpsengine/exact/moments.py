"""Exact means and covariances by class, for solvers that size their work by them."""

from ..control import Control
from ..model.base import Array
from ..model.system import System
from .phase_moments import PhaseMoments
from .priority import mean_waits, queue_covariance


def queue_moments(system: System, control: Control) -> tuple[Array, Array]:
    """The means and the covariance of the queue lengths, for phase-type sizes."""
    if system.discipline == "relative_priority":
        waits = mean_waits(system)
        return system.arrival_rates * waits + system.loads, queue_covariance(system, waits, control)
    moments = PhaseMoments(system, control)
    return system.phases.by_class(moments.mean), moments.class_covariance()
