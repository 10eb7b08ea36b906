#!lua flags=allow-oom
-- Find waiting steps whose message is lost. A queue is first in, first out, so if it holds n messages fewer
-- than it has waiting steps, the n oldest are sent again. A queue is also short for a moment whenever a
-- message is on its way, so only a shortage that lasts counts. A backlog alone therefore adds no messages.
local grace, found = tonumber(ARGV[1]), {}
for i = 2, #ARGV do
  local queue = ARGV[i]
  local waiting = 'pw:waiting:' .. queue
  local missing = math.min(call('ZCARD', waiting) - call('LLEN', queue), 1000)
  local since = call('HGET', 'pw:short', queue)
  if missing <= 0 then
    if since then call('HDEL', 'pw:short', queue) end
  elseif not since then
    call('HSET', 'pw:short', queue, now)
  end
  if missing > 0 and now - (since or now) >= grace then
    for _, member in ipairs(call('ZRANGE', waiting, '-inf', now - grace, 'BYSCORE', 'LIMIT', 0, missing)) do
      call('ZADD', waiting, now, member)
      found[#found + 1] = {member, queue}
    end
  end
end
return found
