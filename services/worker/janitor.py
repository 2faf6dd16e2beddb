"""The chores that keep jobs moving. Every worker does them, so none depends on another."""

import logging
import math
import os
import socket
import threading
import time

from ..jobs.errors import StoreUnavailable
from ..jobs.leases import Leases
from ..jobs.waker import Waker
from ..logs import fields
from ..settings import CannotStart, Settings

log = logging.getLogger(__name__)

ROUND_SECONDS = 0.5
# After an outage every lease looks expired. Live workers get this long to renew theirs.
GRACE_SECONDS = 2


def check_worker(settings: Settings) -> None:
    """Raise unless a worker on this host has lately been in touch with Redis."""
    try:
        workers = Leases(settings).live_workers()
    except StoreUnavailable as error:
        raise CannotStart(str(error)) from None
    if socket.gethostname() not in (worker.rpartition(":")[0] for worker in workers):
        raise CannotStart("No worker on this host is alive. Start one with `dps worker`.")


class Janitor(threading.Thread):
    """Takes back lost parts, removes expired jobs, and calls a worker to work that nobody was called to."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(name="janitor", daemon=True)
        self._leases = Leases(settings)
        self._waker = Waker(settings.redis_url)
        self._worker = f"{socket.gethostname()}:{os.getpid()}"
        self._connected_at = math.inf
        self._complaint = ""
        # A child forked in mid-round would inherit a held lock of OpenSSL or the resolver, and hang on it.
        self._busy = busy = threading.Lock()
        os.register_at_fork(before=busy.acquire, after_in_parent=busy.release, after_in_child=busy.release)

    def run(self) -> None:
        while True:
            with self._busy:
                self._try_round()
            time.sleep(ROUND_SECONDS)

    def _try_round(self) -> None:
        try:
            self._round()
            self._complaint = ""
        except StoreUnavailable as error:
            self._connected_at = math.inf
            if self._complaint != str(error):
                self._complaint = str(error)
                log.warning("%s", error, extra=fields(cause=str(error.__cause__)))
        except Exception:
            log.exception("the janitor's round failed")

    def _round(self) -> None:
        if time.monotonic() > self._connected_at + GRACE_SECONDS:
            for job, failed in self._leases.reap():
                message = "job failed: out of attempts" if failed else "a worker was lost; its part runs again"
                log.warning(message, extra=fields(job_id=job))
        if self._leases.check_in(self._worker):
            self._waker.wake()
        if self._connected_at == math.inf:
            self._connected_at = time.monotonic()
            self._leases.connection.warn_if_unsafe()
        self._leases.expire()
