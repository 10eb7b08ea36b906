"""A Redis that is frozen, or whose host is gone, refuses no connection: each request would wait for it."""

import threading

import redis

from probewise.jobs.errors import StoreDown


class Outage:
    """Once one request has timed out, the next fail at once, until Redis is heard again."""

    def __init__(self, client: redis.Redis) -> None:
        self._client = client
        self._silent = threading.Lock()

    def check(self) -> None:
        if self._silent.locked():
            raise StoreDown("Redis does not answer.")

    def note(self, error: Exception) -> None:
        if isinstance(error.__cause__, redis.TimeoutError) and self._silent.acquire(blocking=False):
            threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        try:
            while self._times_out():
                pass
        finally:
            self._silent.release()

    def _times_out(self) -> bool:
        try:
            self._client.ping()
        except redis.RedisError as error:
            # Any other failure is quick, so requests may meet it themselves.
            return isinstance(error, redis.TimeoutError)
        return False
