"""Documents stored by name: machine profiles and inspection plans.

Each client has its own shelf, so none can overwrite another's. All of them read the shared shelf too.
"""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, cast

import orjson
from redis import Redis

from probewise.jobs.connection import translated
from probewise.jobs.errors import NewerFormat

FORMAT = 1
MAX_ENTRIES = 10_000

# A shelf is two hashes by name, of documents and of times, so that a listing reads no document.
_PUT = """#!lua
if redis.call('HEXISTS', KEYS[1], ARGV[1]) == 0 and redis.call('HLEN', KEYS[1]) >= tonumber(ARGV[4]) then
  return -1
end
redis.call('HSET', KEYS[2], ARGV[1], ARGV[3])
return redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
"""
_DELETE = """#!lua flags=allow-oom
redis.call('HDEL', KEYS[2], ARGV[1])
return redis.call('HDEL', KEYS[1], ARGV[1])
"""


class ShelfFull(Exception):
    """The shelf holds MAX_ENTRIES names already."""


@dataclass(frozen=True)
class Entry:
    name: str
    shared: bool
    updated: str


class Catalog:
    """One collection. `client` names a client's shelf, and None the shared one."""

    def __init__(self, redis: Redis, collection: str) -> None:
        self._redis = redis
        self._collection = collection
        self._put = redis.register_script(_PUT)
        self._delete = redis.register_script(_DELETE)

    @translated()
    def put(self, client: str | None, name: str, document: object) -> bool:
        """Store a document, and say whether the name is new on that shelf."""
        stored = orjson.dumps({"format": FORMAT, "document": document})
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        added = self._put(self._keys(client), [name, stored, now, MAX_ENTRIES])
        if added < 0:
            raise ShelfFull
        return bool(added)

    @translated()
    def get(self, client: str | None, name: str) -> dict[str, Any] | None:
        """The client's own document of that name, or else the shared one."""
        for shelf in dict.fromkeys([client, None]):
            if stored := cast(bytes | None, self._redis.hget(self._keys(shelf)[0], name)):
                entry = orjson.loads(stored)
                if entry["format"] > FORMAT:
                    raise NewerFormat(f"{name!r} was stored by a later version of Probewise.")
                return cast(dict[str, Any], entry["document"])
        return None

    @translated()
    def delete(self, client: str | None, name: str) -> bool:
        """Remove a document from that one shelf, and say whether it was there."""
        return bool(self._delete(self._keys(client), [name]))

    @translated()
    def entries(self, client: str | None) -> list[Entry]:
        """What `get` can find for the client, by name."""
        found = {}
        for shelf in dict.fromkeys([None, client]):
            for name, updated in cast(dict[bytes, bytes], self._redis.hgetall(self._keys(shelf)[1])).items():
                found[name] = Entry(name.decode(), shelf is None, updated.decode())
        return sorted(found.values(), key=lambda entry: entry.name)

    def _keys(self, client: str | None) -> list[str]:
        shelf = "shared" if client is None else f"client:{client}"
        return [f"pw:catalog:{self._collection}:{part}:{shelf}" for part in ("documents", "times")]
