"""A thread beside the solver that renews its lease and holds it to the limits."""

import logging
import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import psutil

from ..jobs.errors import StoreUnavailable
from ..jobs.leases import Lease, Leases
from ..jobs.schema import JobError
from ..logs import fields
from ..settings import Settings
from .failures import out_of_memory, out_of_time

log = logging.getLogger(__name__)

LOOK_SECONDS = 0.1
HEARTBEAT_SECONDS = 0.3
# A solver checks its control twice a second. One that has not stopped after this long is stopped by force.
PATIENCE_SECONDS = 3


@dataclass
class Turn:
    """One lease, while this process works on it."""

    lease: Lease
    started: float = field(default_factory=time.monotonic)
    progress: float = 0.0
    unwanted_since: float = math.inf
    #: Held while the lease moves to another part, when a heartbeat would find it missing.
    moving: threading.Lock = field(default_factory=threading.Lock)

    @property
    def seconds(self) -> float:
        """How long it has lasted."""
        return time.monotonic() - self.started

    def unwanted(self) -> bool:
        """Whether the job was cancelled or finished, or the worker is shutting down."""
        return self.unwanted_since < math.inf

    def note_progress(self, fraction: float) -> None:
        """For the next heartbeat to pass on."""
        self.progress = float(fraction)


class Watch:
    """The kernels release the GIL, so this keeps running while they do."""

    def __init__(self, settings: Settings, leases: Leases, stopping: Callable[[], bool]) -> None:
        self._settings = settings
        self._leases = leases
        self._stopping = stopping
        self._turn: Turn | None = None
        self._process = psutil.Process()
        # Two threads, so that a Redis that hangs cannot suspend the limits.
        for chore, interval in ((self._renew, HEARTBEAT_SECONDS), (self._enforce, LOOK_SECONDS)):
            threading.Thread(target=self._repeat, args=(chore, interval), daemon=True).start()

    @contextmanager
    def over(self, lease: Lease) -> Iterator[Turn]:
        """Watch the work on one lease."""
        self._turn = Turn(lease)
        try:
            yield self._turn
        finally:
            self._turn = None

    def _repeat(self, chore: Callable[[Turn], None], interval: float) -> None:
        while True:
            time.sleep(interval)
            if (turn := self._turn) is not None:
                with suppress(StoreUnavailable):
                    chore(turn)

    def _renew(self, turn: Turn) -> None:
        if turn.seconds < LOOK_SECONDS:
            return
        with turn.moving:
            if not self._leases.heartbeat(turn.lease, turn.progress):
                turn.unwanted_since = min(turn.unwanted_since, time.monotonic())

    def _enforce(self, turn: Turn) -> None:
        if self._stopping():
            turn.unwanted_since = min(turn.unwanted_since, time.monotonic())
        if self._process.memory_info().rss > self._settings.job_memory_limit:
            self._abort(turn, out_of_memory(self._settings))
        elif turn.lease.spent + turn.seconds > self._settings.job_time_limit + PATIENCE_SECONDS:
            self._abort(turn, out_of_time(self._settings))
        elif time.monotonic() > turn.unwanted_since + PATIENCE_SECONDS:
            self._abort(turn, None)

    def _abort(self, turn: Turn, error: JobError | None) -> None:
        """End this process, which is the only way to stop native code. Celery starts another."""
        reason = "unwanted" if error is None else error.type
        log.warning("stopping a worker process by force", extra=fields(job_id=turn.lease.job, reason=reason))
        try:
            if error is None:
                self._leases.release(turn.lease)
            else:
                self._leases.fail(turn.lease, error)
        finally:
            os._exit(1)
