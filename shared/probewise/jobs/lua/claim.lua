#!lua flags=allow-oom
-- Lease a waiting step. A message for a step that is closed, taken or moved gets nothing.
local id, name, queue, owner, lease = unpack(ARGV)
local step = read_step(id, name)
if not step or step.owner or step.queue ~= queue then return false end

step.tries = step.tries + 1
lease_step(id, name, step, owner, lease)
observe('wait', queue, math.max(0, now - step.opened) / 1000)
local key = 'pw:job:' .. id
if call('HSETNX', key, 'started', now) == 1 then call('HSET', key, 'status', 'running') end
return {step.tries, step.loss or '', call('HGET', 'pw:work:' .. id, 'spent') or '0'}
