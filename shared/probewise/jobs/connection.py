"""The connection to Redis: it fails fast, and says so with the store's own exceptions."""

import contextlib
from collections.abc import Iterator
from importlib import resources
from pathlib import Path
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from probewise.jobs.errors import StoreDown, StoreFull
from probewise.jobs.figures import BUCKETS
from probewise.jobs.settings import Settings, SettingsError

CONNECT_SECONDS = 1
ANSWER_SECONDS = 4
# Storing this much can take Redis longer.
_BULK_BYTES = 8 * 2**20
_BULK_SECONDS = 60


def address_file(data_dir: Path) -> Path:
    """The file that holds the URL of a data folder's embedded Redis."""
    return data_dir / "redis" / "address"


def redis_url(settings: Settings) -> str:
    if not settings.redis_url:
        try:
            return address_file(settings.data_dir).read_text()
        except OSError:
            raise SettingsError(
                f"Set PROBEWISE_REDIS_URL, or start `probewise serve` on the data folder {settings.data_dir}."
            ) from None
    scheme, _, rest = settings.redis_url.partition("://")
    if scheme in ("unix", "redis+socket"):
        return "unix://" + rest.replace("virtual_host=", "db=")
    if scheme not in ("redis", "rediss"):
        raise SettingsError("PROBEWISE_REDIS_URL must begin with redis://, rediss:// or unix://.")
    return settings.redis_url


def connect(settings: Settings, answer_seconds: float = ANSWER_SECONDS) -> Any:
    """A redis-py client that answers in bytes. It connects on first use, and is safe in threads."""
    try:
        return redis.Redis.from_url(
            redis_url(settings),
            socket_connect_timeout=CONNECT_SECONDS,
            socket_timeout=answer_seconds,
            retry=Retry(NoBackoff(), 0),
        )
    except SettingsError:
        raise
    except ValueError:
        # The cause is left out, since it may quote part of the password.
        raise SettingsError("PROBEWISE_REDIS_URL is not a valid URL.") from None


@contextlib.contextmanager
def translated() -> Iterator[None]:
    """Raise StoreDown or StoreFull in place of redis-py's errors. Also a decorator: `@translated()`."""
    try:
        yield
    except redis.AuthenticationError as error:
        raise StoreDown("Redis refuses the password in PROBEWISE_REDIS_URL.") from error
    except (redis.ConnectionError, redis.TimeoutError, redis.ReadOnlyError) as error:
        raise StoreDown("Redis does not answer.") from error
    except redis.ResponseError as error:
        text = str(error)
        if isinstance(error, redis.OutOfMemoryError) or "'maxmemory'" in text:
            raise StoreFull("Redis is out of memory.") from error
        if "MISCONF" in text:
            raise StoreFull("Redis cannot write to its disk.") from error
        if text.startswith(("BUSY", "MASTERDOWN", "NOREPLICAS")):
            raise StoreDown("Redis takes no commands at present.") from error
        raise


class Scripts:
    """The Lua scripts in lua/. Every change to a job is one of them, and so is atomic."""

    def __init__(self, client: Any, settings: Settings) -> None:
        self._bulk_client = connect(settings, _BULK_SECONDS)
        sources = {
            path.name.removesuffix(".lua"): path.read_text()
            for path in resources.files(__package__).joinpath("lua").iterdir()
        }
        common = sources.pop("common").replace("BUCKETS", ", ".join(map(str, BUCKETS)))
        # Redis wants a script's flags on its first line.
        self._scripts = {
            name: client.register_script(source.replace("\n", "\n" + common, 1))
            for name, source in sources.items()
        }

    def run(self, name: str, *arguments: bytes | str | float) -> Any:
        size = sum(len(argument) for argument in arguments if isinstance(argument, bytes))
        with translated():
            return self._scripts[name](
                args=arguments, client=self._bulk_client if size > _BULK_BYTES else None
            )
