#!lua flags=no-writes
-- For each queue named: live workers, waiting steps, and how long the oldest has waited.
local states = {}
for i, queue in ipairs(ARGV) do
  local waiting = 'pw:waiting:' .. queue
  local oldest = call('ZRANGE', waiting, 0, 0, 'WITHSCORES')[2] or now
  states[i] = {call('ZCOUNT', 'pw:workers:' .. queue, now, '+inf'), call('ZCARD', waiting), now - oldest}
end
return states
