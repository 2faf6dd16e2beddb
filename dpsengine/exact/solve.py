"""`method: exact`: chooses the equations that fit the model."""

from ..control import Control
from ..model.assemble import add_covariance, left_out
from ..model.outputs import Outputs
from ..model.results import AnalysisResult
from ..model.system import System
from . import priority_result
from .means import add_asymptotic_bias, general_means, phase_type_means
from .phase_moments import PhaseMoments


def solve(system: System, outputs: Outputs, control: Control) -> AnalysisResult:
    """The exact result, or for what has no exact form with these sizes, that of a phase-type fit."""
    if system.discipline == "relative_priority":
        return priority_result.solve(system, outputs, control)
    if system.is_phase_type:
        moments = PhaseMoments(system, control)
        result = phase_type_means(moments, outputs)
        if outputs.variance:
            add_covariance(result, moments.class_covariance())
    else:
        assert not (system.has_routing or system.has_phase_weights)
        result = general_means(system, outputs, control)
    add_asymptotic_bias(result, system)
    return result
