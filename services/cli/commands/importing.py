"""The commands that read a planner's own files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from ..options import MODEL, Capacity, OutputFlags, SavedModel, Show, ShowRows, Weights, flag, output_file
from ..spelling import named_numbers
from .steps import answer, present, save_model

READING, CLASSES = "Read the file", "Form classes"

DataFile = Annotated[
    Path, typer.Argument(help="The file, plain or compressed. Standard input if left out.", show_default=False)
]
Text = str | None


def _reading(text: str, metavar: str = "NAME") -> Any:
    return flag(text, panel=READING, metavar=metavar)


@dataclass(frozen=True)
class FileFlags:
    size_column: Annotated[Text, _reading("The column of sizes, by name or from 1.", "COLUMN")] = None
    scale: Annotated[float | None, _reading("Multiply every size by this.", "FACTOR")] = None
    delimiter: Annotated[Text, _reading("comma, semicolon, tab, pipe or space.")] = None
    decimal: Annotated[Text, _reading("The decimal mark: point or comma.")] = None
    encoding: Annotated[Text, _reading("Such as cp1251. Unicode needs none.")] = None
    skip_bad_rows: Annotated[bool, flag("Count bad rows and go on.", "--skip-bad-rows", panel=READING)] = False


@dataclass(frozen=True)
class TraceFlags(FileFlags):
    time_column: Annotated[Text, _reading("The column of times, or two as day,clock.", "COLUMN")] = None
    time_unit: Annotated[Text, _reading("Of plain numbers: ns, us, ms, s, min, h or days.")] = None
    date_order: Annotated[Text, _reading("Of dates like 01/02/2024: dmy, mdy or ymd.")] = None
    timezone: Annotated[Text, _reading("Of times that state none, such as Europe/Paris.")] = None
    spread_ties: Annotated[
        bool, flag("Spread arrivals within each tick of the clock.", "--spread-ties", panel=READING)
    ] = False
    class_column: Annotated[Text, flag("One class for each of its values.", panel=CLASSES, metavar="COLUMN")] = None
    max_classes: Annotated[int | None, flag("Merge the rarest values into other.", panel=CLASSES)] = None
    size_thresholds: Annotated[Text, flag("Classes by size, split here.", panel=CLASSES, metavar="LIST")] = None
    class_names: Annotated[Text, flag("Their names, smallest first.", panel=CLASSES, metavar="LIST")] = None


def sizes(
    reading: FileFlags,
    show: Show,
    file: DataFile = Path("-"),
    interpolation: Annotated[Text, flag("linear (default) or step.", metavar="NAME")] = None,
    layout: Annotated[Text, flag("cdf, ccdf, cumulative_counts, histogram or samples.", metavar="NAME")] = None,
    probability_column: Annotated[Text, flag("The column of probabilities or counts.", metavar="COLUMN")] = None,
    save: Annotated[Path | None, output_file("Save the size, as JSON or YAML.", "FILE")] = None,
) -> None:
    """Read a size distribution: a CDF table, a histogram or samples."""
    from ..data_files import imported

    options = {"interpolation": interpolation, "layout": layout, "probability_column": probability_column}
    result = imported("sizes", file, vars(reading) | options)
    save_model(save, result.size)
    present(result, show)


def trace(
    reading: TraceFlags,
    show: Show,
    file: DataFile = Path("-"),
    capacity: Annotated[float | None, flag("Size served per second. Default: what gives load 0.5.")] = None,
    batch_window: Annotated[float | None, flag("Group jobs within this many seconds into batches.")] = None,
    include_trace: Annotated[bool, flag("Put the jobs in the JSON too.", "--include-trace")] = False,
    save: SavedModel = None,
) -> None:
    """Make a model from a web log, flow records, or any table of times and sizes."""
    from ..data_files import imported

    options = {"capacity": capacity, "batch_window": batch_window, "include_trace": include_trace}
    result = imported("trace", file, vars(reading) | options)
    save_model(save, result.model)
    present(result, show)


def replay(
    reading: TraceFlags,
    outputs: OutputFlags,
    show: ShowRows,
    file: Annotated[
        Path, typer.Argument(help="A log or a table, or a replay request in JSON or YAML.", show_default=False)
    ] = Path("-"),
    model: Annotated[
        Path | None, flag("Take the capacity and weights of this model or plan.", panel=MODEL, metavar="FILE")
    ] = None,
    capacity: Capacity = None,
    weight: Weights = None,
    per_job: Annotated[bool, flag("Put each job's sojourn time in the JSON.", "--per-job")] = False,
) -> None:
    """Push recorded jobs through a link, to check a plan against real arrivals."""
    from ..data_files import replay_body

    body = replay_body(file, vars(reading), model, capacity, named_numbers(weight, "--weight") or {})
    body.set_fields(per_job=per_job or None)
    body.set_outputs(outputs.fields())
    answer("replay", body, show)
