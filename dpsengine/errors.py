"""The one error tree of the engine. Every message says what to try next."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from pydantic import ValidationError


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a request. `pointer` is a JSON pointer into its body; `line` is a line of a file."""

    detail: str
    pointer: str = ""
    line: int | None = None


class DpsError(Exception):
    """Base of everything that the engine raises on purpose. `code` names the kind of problem on the wire."""

    code = "error"


class InvalidInput(DpsError, ValueError):
    """The request or file is malformed, or past a limit."""

    code = "invalid-input"

    def __init__(self, faults: str | Sequence[Fault], pointer: str = "", line: int | None = None) -> None:
        self.faults = [Fault(faults, pointer, line)] if isinstance(faults, str) else list(faults)
        super().__init__("\n".join(f"{f.pointer}: {f.detail}" if f.pointer else f.detail for f in self.faults))


class Overloaded(InvalidInput):
    """The load is 1 or more, so there is no steady state."""

    code = "overloaded"


class Unsupported(InvalidInput):
    """The model is outside the method's assumptions."""

    code = "unsupported"


class NumericalFailure(InvalidInput):
    """Double precision cannot give a trustworthy answer for this model."""

    code = "numerical-failure"


class TooExpensive(DpsError):
    """The time budget ran out."""

    code = "too-expensive"


class Cancelled(DpsError):
    """The caller asked the work to stop."""

    code = "cancelled"


@contextmanager
def numerical_guard() -> Iterator[None]:
    """Turn an overflow, a singular matrix or a non-finite number in a result into a `NumericalFailure`."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (ArithmeticError, np.linalg.LinAlgError, ValidationError) as error:
        raise NumericalFailure(
            "The numbers in this model are too extreme to give a trustworthy answer in double precision. "
            "Bring the sizes, rates and weights closer together, or move the load further from 1.",
            "/model",
        ) from error
