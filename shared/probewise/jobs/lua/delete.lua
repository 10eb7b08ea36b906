#!lua flags=allow-oom
local id = ARGV[1]
local found = call('EXISTS', 'pw:job:' .. id)
end_job(id, 'cancelled')
forget_job(id)
call('ZREM', 'pw:callbacks', id)
call('HDEL', 'pw:callbacks:attempts', id)
return found
