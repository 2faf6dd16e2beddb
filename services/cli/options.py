"""The flags that several commands share, in groups. A flag that is left out leaves the file's own value alone."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from .failure import Failure
from .spelling import numbers

MODEL, OUTPUTS, ANSWER = "Change the model", "Ask for more than means", "Show the answer"


def flag(text: str, *names: str, panel: str | None = None, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, metavar=metavar, show_default=False)


def number_list(text: str, *names: str, panel: str | None = OUTPUTS) -> Any:
    return flag(text, *names, panel=panel, metavar="LIST")


Texts = list[str] | None
ModelFile = Annotated[
    Path, typer.Argument(help="A model or a request, in JSON or YAML. Standard input if left out.", show_default=False)
]
Capacity = Annotated[float | None, flag("Size served per unit of time.", panel=MODEL)]
Weights = Annotated[Texts, flag("A class's weight. Repeat it for others.", panel=MODEL, metavar="CLASS=N")]
Seed = Annotated[int | None, flag("The same seed gives the same numbers. Drawn if left out.")]
Precision = Annotated[float | None, flag("Relative half-width of the 95% intervals. Default: 0.01.")]
Arrivals = Annotated[float | None, flag("Jobs to simulate, in place of a precision.")]
Tolerance = Annotated[float | None, flag("Relative error of the chain's means. Default: 1e-6.")]
TimeLimit = Annotated[float | None, flag("Seconds after which to give a partial answer.")]


def _in_a_folder(path: Path | None) -> Path | None:
    """Refuse a file that cannot be written before the work, not after it."""
    if path is not None and (path.is_dir() or not path.parent.is_dir()):
        raise Failure(f"Cannot write {path}: " + ("it is a folder." if path.is_dir() else "its folder does not exist."))
    return path


def output_file(text: str, metavar: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=ANSWER, metavar=metavar, callback=_in_a_folder)


SavedModel = Annotated[Path | None, output_file("Save the model, as JSON or YAML.", "FILE", "--save")]


@dataclass(frozen=True)
class ModelFlags:
    capacity: Capacity = None
    load: Annotated[float | None, flag("Scale all arrival rates to give this load.", panel=MODEL)] = None
    weight: Weights = None
    discipline: Annotated[str | None, flag("dps or relative_priority.", panel=MODEL, metavar="NAME")] = None


@dataclass(frozen=True)
class OutputFlags:
    quantiles: Annotated[Texts, number_list("Probabilities, such as 0.5,0.99.", "--quantiles", "-q")] = None
    times: Annotated[Texts, number_list("Points x for P(time > x).")] = None
    queue_lengths: Annotated[Texts, number_list("Points x for P(queue length > x).")] = None
    sizes: Annotated[Texts, number_list("Job sizes, such as 1e3,1e6 or 1e3:1e9:7:log.")] = None
    residual_sizes: Annotated[Texts, number_list("Points x for P(size left > x).")] = None
    variance: Annotated[bool, flag("Variances and covariances.", "--variance", panel=OUTPUTS)] = False
    pmf: Annotated[bool, flag("The chance of each queue length.", "--pmf", panel=OUTPUTS)] = False
    joint_pmf: Annotated[
        tuple[str, str] | None, flag("Joint queue lengths of two classes.", panel=OUTPUTS, metavar="A B")
    ] = None
    by_phase: Annotated[bool, flag("Queue lengths by phase.", "--by-phase", panel=OUTPUTS)] = False
    error: Annotated[bool, flag("An approximation's error.", "--error", panel=OUTPUTS)] = False

    def fields(self) -> dict[str, Any]:
        """The fields of `outputs`, with None for those left out."""
        lists = ("quantiles", "times", "queue_lengths", "sizes", "residual_sizes")
        return {
            field: numbers(value, "--" + field.replace("_", "-")) if field in lists else value or None
            for field, value in vars(self).items()
        }


@dataclass(frozen=True)
class Show:
    json: Annotated[bool, flag("Print the API's own JSON.", "--json", panel=ANSWER)] = False
    plot: Annotated[Path | None, output_file("Also write charts, as a page that works offline.", "FILE.html")] = None


@dataclass(frozen=True)
class ShowRows(Show):
    csv: Annotated[bool, flag("Print CSV.", "--csv", panel=ANSWER)] = False

    def __post_init__(self) -> None:
        if self.json and self.csv:
            raise Failure("Give either --json or --csv, not both.")


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it: each dataclass among its parameters is spread out into that class's flags."""
    own = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {one.name: one.annotation for one in own if is_dataclass(one.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [
        parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for one in sorted(own, key=lambda one: one.name in groups)
        for parameter in (members[one.name].values() if one.name in groups else [one])
    ]

    @functools.wraps(command)
    def spread(**values: Any) -> None:
        gathered = {name: groups[name](**{key: values.pop(key) for key in keys}) for name, keys in members.items()}
        command(**gathered, **values)

    spread.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    spread.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return spread
