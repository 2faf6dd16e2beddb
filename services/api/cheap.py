"""Analyses so quick that the event loop answers them itself, and so never wait behind an expensive one."""

from dpsengine import kinds
from dpsengine.control import Control
from dpsengine.model.outputs import Outputs
from dpsengine.model.requests import EXAMPLE_MODEL, AnalysisRequest
from dpsengine.model.sizes import ErlangSize, ExponentialSize, HyperexponentialSize, PhaseTypeSize, Size, TwoMomentSize

MOST_PHASES = 32
MEANS_ONLY = Outputs()
METHODS = ("exact", "heavy_traffic")


def _phases(size: Size) -> float | None:
    """Counted without building the distribution, which for many phases is not cheap."""
    match size:
        case ExponentialSize():
            return 1
        case ErlangSize():
            return size.phases
        case HyperexponentialSize():
            return len(size.means)
        case PhaseTypeSize():
            return len(size.initial)
        case TwoMomentSize():
            return max(2, 1 / size.scv)
    return None


def is_cheap(request: AnalysisRequest) -> bool:
    """Whether it asks for means of a small model, by a method that needs no kernel and no grid."""
    if request.method not in METHODS or request.outputs.__dict__ != MEANS_ONLY.__dict__:
        return False
    phases = [_phases(job_class.size) for job_class in request.model.classes]
    if request.method == "exact" and None in phases:
        return False
    return sum(count or 1 for count in phases) <= MOST_PHASES


def answer_now(request: AnalysisRequest) -> bytes:
    """The JSON of a cheap request's result."""
    result = kinds.prepare("analysis", request).run(Control())
    return result.__pydantic_serializer__.to_json(result, exclude_none=True)


def warm_up_cheap_methods() -> None:
    """Pay for their imports before the first request."""
    for method in METHODS:
        answer_now(AnalysisRequest.model_validate({"model": EXAMPLE_MODEL, "method": method}))
