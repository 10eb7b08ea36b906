"""Every setting of the service. The field `job_seconds` is read from PROBEWISE_JOB_SECONDS, and so on."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal, Self, get_args, get_origin

PREFIX = "PROBEWISE_"
_TRUTH = {
    "1": True,
    "true": True,
    "yes": True,
    "on": True,
    "0": False,
    "false": False,
    "no": False,
    "off": False,
}


class SettingsError(ValueError):
    """A setting that cannot be used. The message names it."""


def _ranged(default: float, least: float, most: float = math.inf) -> Any:
    return field(default=default, metadata={"least": least, "most": most})


@dataclass(frozen=True)
class Settings:
    """A field may be a str, Path, bool, int, float, Literal or tuple of str. Numbers are never negative."""

    # Where things are. With no URL, Redis is the embedded one of the data folder.
    redis_url: str = field(default="", repr=False)
    data_dir: Path = Path("probewise-data")
    host: str = "127.0.0.1"
    port: int = _ranged(8000, 1, 65535)

    # The embedded Redis.
    durability: Literal["always", "everysec"] = "always"
    redis_memory_mb: int = _ranged(2048, 8)

    # How long, and how many, finished jobs stay in Redis before they move to the archive.
    retention_seconds: float = 86_400
    retention_jobs: int = 1000
    idempotency_seconds: int = _ranged(86_400, 1)

    # Limits on one job, and on one client's unfinished jobs.
    step_seconds: float = _ranged(1800, 0.1)
    job_seconds: float = _ranged(86_400, 0.1)
    job_memory_mb: int = _ranged(4096, 32)
    job_attempts: int = _ranged(5, 1)
    queue_share: int = _ranged(20_000, 1)

    # Workers. With 0 Monte Carlo workers, `serve` starts one for each core.
    montecarlo_workers: int = 0
    lease_seconds: float = _ranged(15, 1)
    shard_seconds: float = _ranged(0.25, 0.001)

    # The gateway. 0 requests a minute stands for no limit.
    gateway_workers: int = _ranged(1, 1, 256)
    max_body_mb: float = _ranged(256, 0.001)
    requests_per_minute: int = _ranged(60_000, 0, 60_000_000)
    allowed_hosts: tuple[str, ...] = ()
    allowed_origins: tuple[str, ...] = ()
    callback_hosts: tuple[str, ...] = ()
    callback_secret: str = field(default="", repr=False)

    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"

    @classmethod
    def from_environment(cls, environment: Mapping[str, str] | None = None, **overrides: Any) -> Self:
        """Read the variables. An empty one counts as unset. Overrides other than None win over them."""
        environment = os.environ if environment is None else environment
        values = {name: value for name, value in overrides.items() if value is not None}
        for setting in fields(cls):
            text = environment.get(variable(setting.name), "").strip()
            if text and setting.name not in values:
                values[setting.name] = _parse(setting.name, setting.type, text)
        return cls(**values)

    def __post_init__(self) -> None:
        for setting in fields(self):
            if setting.type in (int, float):
                value = getattr(self, setting.name)
                least, most = setting.metadata.get("least", 0), setting.metadata.get("most", math.inf)
                if not (least <= value <= most and math.isfinite(value)):
                    bounds = f"at least {least}" if most == math.inf else f"from {least} to {most}"
                    raise SettingsError(f"{variable(setting.name)} must be {bounds}, not {value}.")

    def to_environment(self) -> dict[str, str]:
        """The variables from which a child process reads these same settings."""
        values = {variable(setting.name): getattr(self, setting.name) for setting in fields(self)}
        return {
            name: ",".join(value) if isinstance(value, tuple) else str(value)
            for name, value in values.items()
        }


def variable(name: str) -> str:
    """The environment variable of a setting."""
    return PREFIX + name.upper()


def _parse(name: str, kind: Any, text: str) -> object:
    if get_origin(kind) is tuple:
        return tuple(word.strip() for word in text.split(",") if word.strip())
    if get_origin(kind) is Literal:
        if text.lower() in get_args(kind):
            return text.lower()
        wanted = "one of " + ", ".join(get_args(kind))
    elif kind is bool:
        if text.lower() in _TRUTH:
            return _TRUTH[text.lower()]
        wanted = "true or false"
    else:
        try:
            return kind(text)
        except ValueError:
            wanted = "a whole number" if kind is int else "a number"
    raise SettingsError(f"{variable(name)} must be {wanted}, not {text!r}.")
