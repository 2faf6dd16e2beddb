"""Getting a process ready to compute."""

import fcntl
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

log = logging.getLogger(__name__)


def use_one_blas_thread() -> None:
    """Call before NumPy is imported. The processes are the parallelism, and threads only slow small solves down."""
    for library in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(library, "1")


def load_kernels() -> None:
    """Load every kernel. The first process to come compiles them, and the others wait and read its cache."""
    from dpsengine.jit import cache_root

    with _one_at_a_time(cache_root()):
        try:
            from dpsengine.warmup import warm_up

            warm_up(lambda step: log.debug("%s", step))
        except Exception:
            log.exception("a kernel did not load, so requests that need it may fail")


@contextmanager
def _one_at_a_time(folder: Path | None) -> Iterator[None]:
    if folder is None:
        yield
        return
    with (folder / "compile.lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield
