"""The connection to Redis, and the Lua scripts through which every read and write goes."""

import logging
from functools import cache
from importlib.resources import files
from typing import Any, Literal

import redis
from redis.backoff import NoBackoff
from redis.commands.core import Script
from redis.retry import Retry

from .errors import StoreUnavailable

log = logging.getLogger(__name__)

ScriptName = Literal["submit", "read", "manage", "work"]
WAKE_QUEUE = "dps:wake"
QUICK_SECONDS = 2
# For calls that move megabytes or touch a whole group.
PATIENT_SECONDS = 30
FULL = "The job store is full. Delete finished jobs, wait for them to expire, or give Redis more memory."
DOWN = "The job store (Redis) cannot be reached. Accepted jobs are safe. Try again shortly."
ABSENT = (
    "This service has no Redis, so it cannot run jobs. Install redis-server or valkey-server and restart "
    "`dps serve`, or set DPS_REDIS_URL."
)
SAFE_CONFIG = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction"}


@cache
def _source(name: ScriptName) -> str:
    """A script's flags line, the shared code, its own code, and a call of the operation that is asked for."""
    *shared, own = (
        files(__package__).joinpath(f"lua/{part}.lua").read_text(encoding="utf-8")
        for part in ("common", "results", "lifecycle", name)
    )
    flags, code = own.split("\n", 1)
    return "\n".join([flags, *shared, code, "return operations[ARGV[1]](unpack(ARGV, 2))"])


def milliseconds(seconds: float) -> int:
    """The unit of time in the scripts."""
    return round(1000 * seconds)


def _client(url: str, timeout: float) -> redis.Redis:
    # No retries: a call that timed out may have run, and only its caller knows whether it can be repeated.
    return redis.Redis.from_url(
        url,
        socket_timeout=timeout,
        socket_connect_timeout=QUICK_SECONDS,
        retry=Retry(NoBackoff(), 0),
        protocol=2,
    )


class Connection:
    """Safe to share between threads. It connects when first used, and again after a failure."""

    def __init__(self, url: str | None) -> None:
        self._clients = (_client(url, QUICK_SECONDS), _client(url, PATIENT_SECONDS)) if url else None
        self._scripts: dict[ScriptName, Script] = {}

    def call(self, script: ScriptName, operation: str, *arguments: str | bytes | float, patient: bool = False) -> Any:
        """Run one operation atomically. Raises `StoreUnavailable`."""
        if self._clients is None:
            raise StoreUnavailable(ABSENT)
        quick, slow = self._clients
        if script not in self._scripts:
            self._scripts[script] = quick.register_script(_source(script))
        try:
            return self._scripts[script](args=[operation, *arguments], client=slow if patient else quick)
        except redis.OutOfMemoryError as error:
            raise StoreUnavailable(FULL) from error
        except redis.AuthenticationError as error:
            raise StoreUnavailable("Redis refused the password in DPS_REDIS_URL.") from error
        except (redis.ConnectionError, redis.TimeoutError, redis.ReadOnlyError, OSError) as error:
            raise StoreUnavailable(DOWN) from error
        except redis.ResponseError as error:
            if "NEWERFORMAT" in str(error):
                raise StoreUnavailable("A newer dpsengine has written to this Redis. Upgrade this one.") from error
            if str(error).startswith(("BUSY", "MISCONF", "MASTERDOWN", "NOREPLICAS")):
                raise StoreUnavailable(DOWN) from error
            raise

    def warn_if_unsafe(self) -> None:
        """Log each setting with which this Redis could lose an accepted job."""
        if self._clients is None:
            return
        try:
            actual: Any = self._clients[0].config_get(*SAFE_CONFIG)
        except redis.ResponseError:
            log.warning("Redis hides its settings. Make sure that it has %s.", SAFE_CONFIG)
            return
        except (redis.RedisError, OSError):
            return  # whoever needs Redis next reports that it is down
        for name, safe in SAFE_CONFIG.items():
            if actual.get(name) != safe:
                log.warning(
                    "Redis has %s %s, so it can lose accepted jobs. Set it to %s.", name, actual.get(name), safe
                )
