"""Interpolation between light and heavy traffic (Izagirre et al.)."""

from ..control import Control
from ..model.outputs import Outputs
from ..model.results import AnalysisResult
from ..model.system import System
from .blend import Blend
from .blended import solve_blended


def solve(system: System, outputs: Outputs, control: Control) -> AnalysisResult:
    """Exact to second order at load 0, and in the limit at load 1."""
    return solve_blended("interpolation", Blend(system.load, heavy=True), system, outputs, control)
