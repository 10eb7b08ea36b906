#!lua flags=allow-oom
-- Count a worker process as alive for a while longer, or with 0, no longer. Gives its queue's length.
local queue, worker, life = unpack(ARGV)
call('ZADD', 'pw:workers:' .. queue, now + life, worker)
call('ZREMRANGEBYSCORE', 'pw:workers:' .. queue, '-inf', now)
return call('LLEN', queue)
