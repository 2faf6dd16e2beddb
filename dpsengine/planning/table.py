"""A sweep as a table."""

from ..tables import result_rows, to_csv
from .schema import SweepResult


def sweep_csv(result: SweepResult) -> str:
    """CSV with a row for each point, method and class, and one for each total. A point with no result has one row."""
    return to_csv(result_rows(result))
