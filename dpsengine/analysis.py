"""The table of analysis methods, and the one entry point to them."""

import time
from collections.abc import Callable

from .control import Control
from .errors import numerical_guard
from .model.assemble import complete, mean_errors
from .model.outputs import Outputs
from .model.requests import AnalysisMethod, AnalysisRequest
from .model.results import AnalysisResult
from .model.support import require
from .model.system import System, compile_model
from .work import SingleStep, Work, named

Solver = Callable[[System, Outputs, Control], AnalysisResult]

# Named, not imported, so that a request loads only the method that it uses.
METHODS: dict[AnalysisMethod, str] = {
    "exact": "dpsengine.exact.solve:solve",
    "heavy_traffic": "dpsengine.approximations.heavy_traffic:solve",
    "light_traffic": "dpsengine.approximations.light_traffic:solve",
    "interpolation": "dpsengine.approximations.interpolation:solve",
    "time_scale": "dpsengine.approximations.time_scale:solve",
}


def analyze_system(system: System, method: AnalysisMethod, outputs: Outputs, control: Control) -> AnalysisResult:
    """Solve a compiled model by one method."""
    solve: Solver = named(METHODS[method])
    started = time.perf_counter()
    with numerical_guard():
        require(method, system)
        result = complete(solve(system, outputs, control), system)
        if outputs.error and method != "exact":
            result.error = mean_errors(result, analyze_system(system, "exact", Outputs(), control))
    result.diagnostics.seconds = time.perf_counter() - started
    return result


def prepare(request: AnalysisRequest) -> Work[AnalysisResult]:
    """The work for an analysis."""
    system = compile_model(request.model)
    require(request.method, system)
    return SingleStep(lambda control: analyze_system(system, request.method, request.outputs, control), AnalysisResult)
