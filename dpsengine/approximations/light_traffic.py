"""The Taylor polynomial in the load, at load 0 (Izagirre et al.)."""

from ..control import Control
from ..model.outputs import Outputs
from ..model.results import AnalysisResult
from ..model.system import System
from .blend import Blend
from .blended import solve_blended

# The first term that is dropped is about load² of the mean.
HIGHEST_LOAD = 0.3


def solve(system: System, outputs: Outputs, control: Control) -> AnalysisResult:
    """Queue lengths to second order in the load, and times to first order."""
    result = solve_blended("light_traffic", Blend(system.load, heavy=False), system, outputs, control)
    if system.load > HIGHEST_LOAD:
        result.warn("load_too_high", f"The light-traffic polynomial is poor here: the load is {system.load:.3g}, above "
                    f"{HIGHEST_LOAD}. Use method exact or interpolation.")  # fmt: skip
    return result
