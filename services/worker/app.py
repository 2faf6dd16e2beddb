"""The worker's main process: Celery with a pool of forked children, and the janitor."""

import gc
import logging
import multiprocessing
import socket
import warnings
from functools import cache
from typing import Any

import billiard
from celery import signals
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown

from ..jobs.waker import TASK, celery_app
from ..kernels import load_kernels
from ..logs import configure_logs, fields
from ..settings import CannotStart, Settings
from .janitor import Janitor
from .runner import Runner

log = logging.getLogger(__name__)

RECONNECT_SECONDS = 0.5


class _Consumer(Consumer):  # type: ignore[misc]
    def ensure_connected(self, connection: Any) -> Any:
        """Celery's own pause grows to half a minute, for which jobs would stand still after an outage."""
        connection.ensure_connection(interval_start=RECONNECT_SECONDS, interval_step=0, callback=maybe_shutdown)
        self.first_connection_attempt = False
        return connection


def _tame_celerys_logs() -> None:
    signals.setup_logging.connect(lambda **_: None, weak=False)  # any receiver stops Celery from setting up its own
    billiard.get_logger().propagate = True
    logging.getLogger("celery.worker.consumer").setLevel(logging.ERROR)  # the janitor reports an outage in one line
    # Celery objects to root because of pickled messages, which this app refuses.
    warnings.filterwarnings("ignore", "You're running the worker with superuser privileges")


def run_worker(settings: Settings) -> None:
    """Work until SIGTERM or Ctrl-C, then give unfinished parts back."""
    if settings.redis_url is None:
        raise CannotStart("A worker needs Redis. Set DPS_REDIS_URL, such as redis://localhost:6379/0.")
    configure_logs(settings)
    log.info("loading the kernels; the first start compiles them")
    load_kernels()
    gc.freeze()  # so that the children's collections do not copy the pages that they share

    # Shared with the children, and without a lock that a killed child could keep.
    stopping = multiprocessing.RawValue("b", False)
    janitor = Janitor(settings)

    @cache
    def runner() -> Runner:
        """Made in each child on first use, as its threads and sockets cannot cross a fork."""
        return Runner(settings, lambda: bool(stopping.value))

    def work() -> None:
        runner().work()

    def stop(**_: object) -> None:
        stopping.value = True

    app = celery_app(settings.redis_url)
    app.conf.update(
        # A child that a large job has left swollen is replaced. The unit is KiB.
        worker_max_memory_per_child=min(2**30, settings.job_memory_limit // 2) // 1024,
        worker_proc_alive_timeout=60,
        # It touches only late-acknowledged tasks, of which there are none. Left unset, it warns at each outage.
        worker_cancel_long_running_tasks_on_connection_loss=True,
    )
    app.task(name=TASK)(work)
    _tame_celerys_logs()
    signals.worker_shutting_down.connect(stop, weak=False)
    janitor.start()
    log.info("worker started", extra=fields(processes=settings.workers))
    app.Worker(
        hostname=f"dps@{socket.gethostname()}",
        pool_cls="prefork",
        consumer_cls=_Consumer,
        concurrency=settings.workers,
        quiet=True,
        redirect_stdouts=False,
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=True,
    ).start()
