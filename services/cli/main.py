"""The `dps` command. Commands import the engine only when they run, so that `--help` is quick."""

import os

import typer

from . import serving

BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

app = typer.Typer(
    help="Delays, queue lengths and capacity plans for weighted sharing (discriminatory processor sharing).",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (serving.serve, serving.api, serving.worker):
    app.command(rich_help_panel="Run the service")(command)


def main() -> None:
    """The entry point."""
    # The solves are small, and several BLAS threads make them slower. This must precede NumPy's import.
    for name in BLAS_THREADS:
        os.environ.setdefault(name, "1")
    app(prog_name="dps")
