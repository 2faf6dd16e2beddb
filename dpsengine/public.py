"""The names that `dpsengine` exports."""

from .control import Control
from .ctmc.schema import CtmcResult
from .errors import Cancelled, DpsError, Fault, InvalidInput, NumericalFailure, Overloaded, TooExpensive, Unsupported
from .fluid.schema import FluidResult
from .importers.schema import SizesImport, SizesOptions, TraceImport, TraceOptions
from .library import (
    analyze,
    import_sizes,
    import_trace,
    plan,
    queue_length_pgf,
    replay,
    simulate,
    simulate_transient,
    solve_ctmc,
    solve_fluid,
    sweep,
)
from .model.outputs import Outputs
from .model.results import AnalysisResult, ClassResult, Result, Stat
from .model.schema import BatchStream, JobClass, Model
from .model.trace import Trace
from .planning.schema import Axis, PlanResult, SweepResult, Target
from .simulation.schema import ReplayResult, SimulationResult, TransientResult

__all__ = [
    "AnalysisResult",
    "Axis",
    "BatchStream",
    "Cancelled",
    "ClassResult",
    "Control",
    "CtmcResult",
    "DpsError",
    "Fault",
    "FluidResult",
    "InvalidInput",
    "JobClass",
    "Model",
    "NumericalFailure",
    "Outputs",
    "Overloaded",
    "PlanResult",
    "ReplayResult",
    "Result",
    "SimulationResult",
    "SizesImport",
    "SizesOptions",
    "Stat",
    "SweepResult",
    "Target",
    "TooExpensive",
    "Trace",
    "TraceImport",
    "TraceOptions",
    "TransientResult",
    "Unsupported",
    "analyze",
    "import_sizes",
    "import_trace",
    "plan",
    "queue_length_pgf",
    "replay",
    "simulate",
    "simulate_transient",
    "solve_ctmc",
    "solve_fluid",
    "sweep",
]
