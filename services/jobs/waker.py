"""Celery's part: a message says only that there is work, and the store says which.

So a message that is lost or comes twice does no harm, and the order of work is the store's to choose.
"""

import logging
import socket
import threading
from urllib.parse import parse_qs, urlsplit

from celery import Celery

from .connection import QUICK_SECONDS, WAKE_QUEUE

log = logging.getLogger(__name__)

TASK = "dps.work"
KEEPALIVE = {
    getattr(socket, name): value
    for name, value in {"TCP_KEEPIDLE": 10, "TCP_KEEPINTVL": 3, "TCP_KEEPCNT": 3}.items()
    if hasattr(socket, name)
}


def celery_app(redis_url: str, **transport_options: object) -> Celery:
    """A Celery app that takes JSON only and outlasts Redis going down."""
    app = Celery("dps", broker=_broker_url(redis_url), set_as_current=False)
    app.conf.update(
        accept_content=["json"],
        task_serializer="json",
        task_default_queue=WAKE_QUEUE,
        task_acks_late=False,
        task_ignore_result=True,
        task_publish_retry=False,
        worker_disable_prefetch=True,
        worker_prefetch_multiplier=1,
        worker_enable_prefetch_count_reduction=False,
        worker_enable_remote_control=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        broker_transport_options={
            "socket_timeout": QUICK_SECONDS,
            "socket_connect_timeout": QUICK_SECONDS,
            # A worker only listens while it is idle, so nothing else would show that Redis's machine has gone.
            "socket_keepalive": True,
            "socket_keepalive_options": KEEPALIVE,
            # Leases do the job of acknowledgements, which would cost two more writes to disk.
            "ack_emulation": False,
            **transport_options,
        },
    )
    return app


def _broker_url(redis_url: str) -> str:
    """The same server as redis-py reads from the URL, in Celery's spelling and with TLS checked as strictly."""
    url = urlsplit(redis_url)
    options = parse_qs(url.query)
    if url.scheme == "unix":
        return f"redis+socket://{url.netloc}{url.path}?virtual_host={options.get('db', ['0'])[0]}"
    if url.scheme == "rediss" and "ssl_cert_reqs" not in options:
        return f"{redis_url}{'&' if url.query else '?'}ssl_cert_reqs=required"
    return redis_url


class Waker:
    """Calls one idle worker process. That one calls the next if there is more to do."""

    def __init__(self, redis_url: str | None) -> None:
        self._app = celery_app(redis_url, max_retries=0) if redis_url else None
        self._connection = self._app.connection_for_write() if self._app else None
        self._lock = threading.Lock()

    def wake(self) -> bool:
        """Whether the call went out. If not, the workers' janitors make it within a second."""
        if self._app is None or self._connection is None or not self._lock.acquire(blocking=False):
            return False
        try:
            self._app.send_task(TASK, connection=self._connection, retry=False, ignore_result=True)
        except Exception as error:  # Kombu passes on the errors of every layer below it
            log.debug("could not wake a worker: %s", error)
            self._connection.collect()
            self._connection = self._app.connection_for_write()
            return False
        finally:
            self._lock.release()
        return True
