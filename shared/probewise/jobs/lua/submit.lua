#!lua
-- Store a job and open its first step. After the request come the record's fields and values.
local request = cjson.decode(ARGV[1])
local id = request.id

if request.key then
  local earlier = call('GET', request.key)
  if earlier and earlier ~= request.replaces then return {'repeated', earlier} end
end
local unfinished = call('SCARD', 'pw:open:' .. request.client)
if unfinished >= request.share then return {'share'} end

-- Stop short of the limit, so that accepted jobs still have room for their messages and results.
local memory = call('INFO', 'memory')
local limit = tonumber(memory:match('\nmaxmemory:(%d+)'))
if limit > 0 then
  if memory:match('maxmemory_policy:(%S+)') ~= 'noeviction' then return {'evicts'} end
  if tonumber(memory:match('used_memory:(%d+)')) + request.size > request.full * limit then return {'full'} end
end

-- The rest of one client's burst goes to the long queue, where it holds up nobody's small jobs.
local queue = request.queue
if request.burst and unfinished >= request.burst then
  local waiting = 0
  for _, stage in ipairs(request.stages) do waiting = waiting + call('ZCARD', 'pw:waiting:' .. stage) end
  if waiting >= request.burst then queue = request.long_queue end
end

call('HSET', 'pw:job:' .. id, unpack(ARGV, 2))
call('HSETNX', 'pw:job:' .. id, 'created', now)
call('ZADD', 'pw:jobs', 0, id)
call('SADD', 'pw:open:' .. request.client, id)
if request.key then call('SET', request.key, id .. request.fingerprint, 'EX', request.key_seconds) end
queue_step(id, request.step, {queue = queue})
count('submitted|' .. request.kind)
return {'stored', call('HGET', 'pw:job:' .. id, 'created'), queue}
