"""Each client's rate of requests, counted in Redis so that it holds across gateways."""

from collections.abc import Iterator

from redis import Redis

from probewise.jobs.connection import translated

# The generic cell rate algorithm: a client's key holds the time, in µs, at which its bucket is full again.
# It is not worth a write to disk, and must work when Redis is full, so that results can still be read.
_TAKE = """#!lua flags=allow-oom
redis.set_repl(redis.REPL_NONE)
local clock = redis.call('TIME')
local now = clock[1] * 1e6 + clock[2]
local cost, minute = tonumber(ARGV[1]), 60e6
local stored = tonumber(redis.call('GET', KEYS[1])) or now
local full = math.min(math.max(stored, now), now + minute) + cost
local early = full - now - minute
if early > 0 then return math.ceil(early) end
redis.call('SET', KEYS[1], string.format('%.0f', full), 'PX', math.ceil((full - now) / 1000) + 1)
return 0
"""


class RateLimit:
    """`per_minute` requests a minute for each client, of which a minute's worth may come at once."""

    def __init__(self, redis: Redis, per_minute: int) -> None:
        self.per_minute = per_minute
        self._take = redis.register_script(_TAKE)
        # A process draws a thousandth of the minute's requests at a time, which spares most trips to Redis.
        self._batch = max(1, per_minute // 1000)
        self._drawn: dict[str, Iterator[int]] = {}

    def take(self, client: str) -> float:
        """Count one request and return 0, or return the seconds until the client may make one."""
        if next(self._drawn.get(client, iter(())), 0):
            return 0
        with translated():
            early = self._take([f"pw:rate:{client}"], [60_000_000 * self._batch // self.per_minute])
        if not early:
            self._drawn[client] = iter(range(1, self._batch))
        return float(early) / 1e6
