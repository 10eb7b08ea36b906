#!lua flags=allow-oom
-- Extend a lease, or take it back if it ran out and nobody else has it. False once the step is closed.
local id, name, owner, lease = unpack(ARGV)
local step = read_step(id, name)
if not step then return false end
if (step.owner or owner) == owner then lease_step(id, name, step, owner, lease) end
return true
