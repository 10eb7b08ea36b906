"""Each client's rate of requests, counted in Redis so that it holds across gateways."""

from redis import Redis

from probewise.jobs.connection import translated

# The generic cell rate algorithm: a client's key holds the time, in µs, at which its bucket is full again.
# It is not worth a write to disk, and must work when Redis is full, so that results can still be read.
_TAKE = """#!lua flags=allow-oom
redis.set_repl(redis.REPL_NONE)
local clock = redis.call('TIME')
local now = clock[1] * 1e6 + clock[2]
local interval, burst = tonumber(ARGV[1]), tonumber(ARGV[2])
local stored = tonumber(redis.call('GET', KEYS[1])) or now
local full = math.min(math.max(stored, now), now + interval * burst) + interval
local early = full - now - interval * burst
if early > 0 then return math.ceil(early) end
redis.call('SET', KEYS[1], string.format('%.0f', full), 'PX', math.ceil((full - now) / 1000) + 1)
return 0
"""


class RateLimit:
    """`per_minute` requests a minute for each client, of which a minute's worth may come at once."""

    def __init__(self, redis: Redis, per_minute: int) -> None:
        self.per_minute = per_minute
        self._take = redis.register_script(_TAKE)

    @translated()
    def take(self, client: str) -> float:
        """Count one request and return 0, or return the seconds until the client may make one."""
        interval = max(1, 60_000_000 // self.per_minute)
        return float(self._take([f"pw:rate:{client}"], [interval, self.per_minute])) / 1e6
