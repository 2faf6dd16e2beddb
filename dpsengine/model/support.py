"""Which methods take which models. A refusal names the methods that fit."""

from collections.abc import Callable
from dataclasses import dataclass

from ..errors import Overloaded, Unsupported
from .system import System

# Rates that sum to exactly 1 on paper can round to just below it.
FULL_LOAD = 1 - 1e-13


@dataclass(frozen=True)
class Feature:
    """Something in a model that not every method takes."""

    words: str
    #: The pointer to where the model has it, or None.
    find: Callable[[System], str | None]


def _in_class(field: str, test: Callable[[System, int], object]) -> Callable[[System], str | None]:
    return lambda s: next((f"/model/classes/{k}/{field}" for k in range(len(s.names)) if test(s, k)), None)


def _in_model(field: str, test: Callable[[System], object]) -> Callable[[System], str | None]:
    return lambda s: f"/model/{field}" if test(s) else None


def _renewal(s: System) -> str | None:
    if s.is_poisson:
        return None
    return _in_class("interarrival_scv", lambda s, k: s.single_scv[k] != 1 and s.single_rates[k])(s) or "/model/batches"


PRIORITY = Feature("relative_priority", _in_model("discipline", lambda s: s.discipline == "relative_priority"))
BATCHES = Feature("batches", _in_model("batches", lambda s: s.has_batches))
ROUTING = Feature("routing", _in_class("routing", lambda s, k: s.has_routing and s.routing[k].any()))
PHASE_WEIGHTS = Feature("phase_weights", _in_class("phase_weights", lambda s, k: s.phase_weights[k] is not None))
GENERAL_SIZES = Feature("sizes that are not phase-type", _in_class("size", lambda s, k: s.laws[k].phases is None))
INFINITE_VARIANCE = Feature(
    "sizes of infinite variance", _in_class("size", lambda s, k: s.laws[k].tail_index <= 2 and s.visit_rates[k])
)
ADMISSION_LIMIT = Feature("an admission_limit", _in_model("admission_limit", lambda s: s.admission_limit is not None))
RENEWAL = Feature("an interarrival_scv other than 1", _renewal)

Combination = tuple[Feature, ...]


@dataclass(frozen=True)
class Support:
    """The models that one method refuses: those with all features of any one combination."""

    words: str
    refuses: tuple[Combination, ...]
    steady_state: bool = True


_FORMULA: tuple[Combination, ...] = ((ADMISSION_LIMIT,), (RENEWAL,), (BATCHES, PRIORITY), (ROUTING, PRIORITY))
_EXPANSION = (
    *_FORMULA,
    (INFINITE_VARIANCE,),
    *((feature, GENERAL_SIZES) for feature in (BATCHES, ROUTING, PHASE_WEIGHTS)),
)

SUPPORT = {
    "exact": Support("method exact", (*_FORMULA, (INFINITE_VARIANCE, PRIORITY))),
    "heavy_traffic": Support("method heavy_traffic", (*_FORMULA, (INFINITE_VARIANCE, PRIORITY))),
    "interpolation": Support("method interpolation", _EXPANSION),
    "light_traffic": Support("method light_traffic", _EXPANSION),
    "time_scale": Support(
        "method time_scale", ((ADMISSION_LIMIT,), (RENEWAL,), (PRIORITY,), (BATCHES,), (ROUTING,), (PHASE_WEIGHTS,))
    ),
    "ctmc": Support("a ctmc job", ((RENEWAL,), (GENERAL_SIZES,))),
    "simulation": Support("a simulation job", ()),
    "fluid": Support("/v1/fluid", ((ADMISSION_LIMIT,), (PRIORITY,)), steady_state=False),
    "transient": Support("a transient job", (), steady_state=False),
}


def _obstacle(method: str, system: System) -> Combination | None:
    for combo in SUPPORT[method].refuses:
        # Most models lack the first feature, and then no generator is built.
        if combo[0].find(system) and all(feature.find(system) for feature in combo[1:]):
            return combo
    return None


def is_overloaded(system: System) -> bool:
    """Whether the queue grows without bound."""
    return system.load >= FULL_LOAD and system.admission_limit is None


def takes(method: str, system: System) -> bool:
    """Whether the method takes this model's features."""
    return _obstacle(method, system) is None


def _any_of(choices: list[str]) -> str:
    """As in "method exact, heavy_traffic or a simulation job"."""
    *most, last = [choices[0], *(words.removeprefix("method ") for words in choices[1:])]
    return f"{', '.join(most)} or {last}" if most else last


def require(method: str, system: System) -> None:
    """Refuse a model outside the method's assumptions."""
    support = SUPPORT[method]
    if support.steady_state and is_overloaded(system):
        raise Overloaded(
            f"The load is {system.load:.6g}, so the queue grows without bound: a steady state needs a load below 1. "
            f"Raise the capacity above {system.load * system.capacity:.6g} or lower the arrival rates. To see what "
            "happens in overload, use /v1/fluid or a transient job, or set an admission_limit and use a ctmc or "
            "simulation job.",
            "/model/load",
        )
    if combo := _obstacle(method, system):
        fitting = [
            s.words for name, s in SUPPORT.items() if s.steady_state == support.steady_state and takes(name, system)
        ]
        raise Unsupported(
            f"{' with '.join(feature.words for feature in combo).capitalize()} cannot be solved by {support.words}. "
            f"Use {_any_of(fitting)}.",
            combo[0].find(system) or "/model",
        )
