#!lua flags=allow-oom
-- Put leased steps back in a queue: those of `owner`, or else all whose lease has run out. With a `loss`,
-- the try counts against the job. Gives {ID/STEP, queue} for each.
local request = cjson.decode(ARGV[1])
local released = {}
for _, member in ipairs(call('ZRANGE', 'pw:leases', '-inf', request.owner and '+inf' or now, 'BYSCORE')) do
  local id, name = member:match('(.-)/(.*)')
  local step = read_step(id, name)
  if not step then
    call('ZREM', 'pw:leases', member)
  elseif (request.owner or step.owner) == step.owner then
    unlist_step(id, name, step)
    if request.loss then
      step.loss = request.loss
      count('lost|' .. step.queue)
    else
      step.tries = step.tries - 1
    end
    step.queue = request.queue or step.queue
    queue_step(id, name, step)
    released[#released + 1] = {member, step.queue}
  end
end
return released
