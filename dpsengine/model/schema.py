"""The model: classes of jobs that share one server."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from . import limits
from .base import WHOLE, Input, Name, NonNegative, Path, Positive, Probability, about, quoted, refuse, unknown
from .counts import Count
from .graph import reaches
from .sizes import Size

Discipline = Literal["dps", "relative_priority"]
GapScv = Annotated[
    float,
    about(
        "Squared coefficient of variation of the gaps between arrivals: 1 is Poisson, 0 is periodic, and anything "
        "else gives gamma gaps. Only simulation and the fluid limit take values other than 1.",
        1, strict=True, ge=0, le=1e4,
    ),
]  # fmt: skip
# Routing that sums to within this of 1 lets nothing leave.
CLOSED = 1e-12


class JobClass(Input):
    """Jobs with a common weight and size distribution."""

    name: Name = about("A name of your choice, different for each class.", "search")
    size: Size = about("Distribution of the work that a job brings.", {"type": "exponential", "mean": 1.7e6})
    weight: Positive = about(
        "Share of each job: ten jobs of weight 1 get ten times the share of one. That is how TCP flows and "
        "weighted threads share; it is not a router's per-class WFQ or DRR. Only ratios matter.",
        4,
        default=1.0,
    )
    phase_weights: list[Positive] | None = about(
        "In place of `weight`: one weight for each phase of a phase-type size.",
        [3, 1],
        default=None,
        max_length=limits.PHASES_PER_SIZE,
    )
    arrival_rate: NonNegative = about("Jobs that arrive one at a time, per unit of time.", 300, default=0.0)
    interarrival_scv: GapScv = 1.0
    routing: dict[Name, Probability] = about(
        "Chance that a finished job becomes a new job of each named class. The rest leave.",
        {"backup": 0.1},
        default_factory=dict,
        max_length=limits.CLASSES,
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        total = math.fsum(self.routing.values())
        if total > 1 + limits.PROBABILITY_SLACK:
            refuse(("routing",), f"The routing probabilities sum to {total:.10g}. Make them sum to 1 or less.")
        if self.phase_weights is not None:
            if self.weight != 1:
                refuse(("phase_weights",), "Give either weight or phase_weights, not both.")
            phases = self.size.law().phases
            if phases is None:
                refuse(("phase_weights",), f"A {self.size.type} size has no phases. Use weight, or a phase-type size: "
                       "exponential, erlang, hyperexponential, two_moment or phase_type.")  # fmt: skip
            if phases.listed != len(self.phase_weights):
                refuse(("phase_weights",), f"This size has {phases.listed} phases. Give one weight for each.")
        return self


class BatchStream(Input):
    """Jobs that arrive together, independently of all other arrivals."""

    rate: NonNegative = about("Batches per unit of time.", 1)
    counts: dict[Name, Count] = about(
        "Jobs of each named class in one batch: a whole number, or an independent random count.",
        {"search": 8, "backup": {"type": "poisson", "mean": 1}},
        min_length=1,
        max_length=limits.CLASSES,
    )
    interarrival_scv: GapScv = 1.0


class Model(Input):
    """Classes of jobs that share a link, a CPU or a server by weight. The units are your own."""

    classes: list[JobClass] = about(
        "The classes. Results keep their order.",
        [
            {"name": "search", "weight": 4, "arrival_rate": 300, "size": {"type": "exponential", "mean": 1.7e6}},
            {"name": "backup", "arrival_rate": 0.5, "size": {"type": "exponential", "mean": 2e8}},
        ],
        min_length=1,
        max_length=limits.CLASSES,
    )
    capacity: Positive = about(
        "Size served per unit of time. A lone job gets all of it: access rates, round trips and slow start are "
        "not modelled.",
        1.25e9,
        default=1.0,
    )
    discipline: Discipline = about(
        "`dps` serves all jobs at once, in proportion to their weights. `relative_priority` (also called DROS) "
        "serves one job at a time, and draws the next with odds in proportion to its weight.",
        "dps",
        default="dps",
    )
    batches: list[BatchStream] = about(
        "Streams of jobs that arrive together.",
        [{"rate": 1, "counts": {"search": 8, "backup": 1}}],
        default_factory=list,
        max_length=limits.BATCH_STREAMS,
    )
    load: Positive | None = about(
        "If given, all arrival rates are scaled so that the offered load equals it.", 0.8, default=None
    )
    admission_limit: Annotated[int, Field(ge=1, le=limits.ADMISSION_LIMIT), WHOLE] | None = about(
        "Most jobs in the system; a batch that does not fit is lost whole. For `ctmc` and simulation jobs only, "
        "at any load.",
        100,
        default=None,
    )

    @property
    def names(self) -> list[str]:
        """The names of the classes, in order."""
        return [job_class.name for job_class in self.classes]

    def require_class(self, name: str, path: Path) -> None:
        """For validators: refuse, at `path`, a name that is not a class of this model."""
        if name not in self.names:
            refuse(path, unknown("class", name, self.names))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        index: dict[str, int] = {}
        for k, job_class in enumerate(self.classes):
            if index.setdefault(job_class.name, k) != k:
                refuse(("classes", k, "name"), f"The name {quoted(job_class.name)} is used twice. Rename one class.")
            if job_class.phase_weights is not None and self.discipline != "dps":
                refuse(("classes", k, "phase_weights"), "relative_priority takes no phase_weights. Use weight, or dps.")
        for b, batch in enumerate(self.batches):
            for name in sorted(batch.counts.keys() - index.keys()):
                self.require_class(name, ("batches", b, "counts", name))
        if any(job_class.routing for job_class in self.classes):
            self._check_routing(index)
        return self

    def _check_routing(self, index: dict[str, int]) -> None:
        routing = np.zeros((len(index), len(index)))
        for k, job_class in enumerate(self.classes):
            for name, share in job_class.routing.items():
                if name not in index:
                    self.require_class(name, ("classes", k, "routing", name))
                routing[k, index[name]] = share
        for k in np.flatnonzero(~reaches(routing > 0, routing.sum(axis=1) < 1 - CLOSED)).tolist():
            refuse(("classes", k, "routing"), f"With this routing, jobs of {quoted(self.classes[k].name)} never leave. "
                   "Let the routing of some class that they reach sum to less than 1.")  # fmt: skip
