"""Every setting of the service. Each is read from the environment variable `DPS_<NAME>`."""

import ipaddress
import os
from pathlib import Path
from typing import Annotated, Any, Literal

import platformdirs
from pydantic import ByteSize, Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

Seconds = Annotated[float, Field(gt=0, le=1e9)]
Count = Annotated[int, Field(ge=1)]
Words = Annotated[list[str], NoDecode]
MIB, GIB = 2**20, 2**30


class CannotStart(Exception):
    """A part of the service cannot start. The message is one line that says what to do."""


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def is_loopback(host: str) -> bool:
    """Whether a name or address can only mean this machine."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Settings(BaseSettings):
    """docs/operations.md describes each of these."""

    model_config = SettingsConfigDict(env_prefix="DPS_", env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    data_dir: Path = Field(default_factory=lambda: platformdirs.user_data_path("dpsengine"))
    redis_url: str | None = Field(None, repr=False)
    redis_memory: ByteSize = ByteSize(2 * GIB)
    workers: Count = Field(default_factory=cores)
    api_processes: Count = 1

    api_keys: Words = Field([], repr=False)
    allow_no_keys: bool = False
    allowed_hosts: Words = []

    sync_budget: Seconds = 10
    import_budget: Seconds = 120
    sync_processes: Count = Field(default_factory=lambda: min(cores() + 1, 8))
    sync_queue: int = Field(32, ge=0)
    max_body_size: ByteSize = ByteSize(128 * MIB)

    job_quota: Count = 20_000
    job_time_limit: Seconds = 3600
    job_memory_limit: ByteSize = ByteSize(8 * GIB)
    job_attempts: Count = 5
    lease_time: float = Field(15, ge=1, le=3600)
    retention: Seconds = 7 * 24 * 3600
    cache_size: ByteSize = ByteSize(256 * MIB)

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"

    @field_validator("api_keys", "allowed_hosts", mode="before")
    @classmethod
    def _split_at_commas(cls, value: Any) -> Any:
        return value.replace(",", " ").split() if isinstance(value, str) else value

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        return str(value).lower()

    @field_validator("redis_url")
    @classmethod
    def _known_scheme(cls, url: str | None) -> str | None:
        if url is not None and not url.startswith(("redis://", "rediss://", "unix://")):
            raise ValueError("it must start with redis://, rediss:// or unix://")
        return url

    def require_safe_address(self) -> None:
        """Refuse to serve other machines without keys, unless told to."""
        if not (is_loopback(self.host) or self.api_keys or self.allow_no_keys):
            raise CannotStart(
                f"Other machines can reach {self.host}. Set DPS_API_KEYS, or DPS_ALLOW_NO_KEYS=1 to let anyone in."
            )


def load_settings(**options: object) -> Settings:
    """The settings, after putting command-line `options` into the environment, where child processes find them."""
    os.environ.update({f"DPS_{name.upper()}": str(value) for name, value in options.items() if value is not None})
    try:
        return Settings()
    except ValidationError as error:
        first = error.errors()[0]
        reason = first["msg"].removeprefix("Value error, ")
        raise CannotStart(f"DPS_{str(first['loc'][0]).upper()} is not valid: {reason}.") from None
