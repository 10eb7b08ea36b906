-- Put before every script. Times are milliseconds on Redis's clock.
--
-- pw:job:ID         hash    the record, with the job and its result
-- pw:steps:ID       hash    open steps: name -> {queue, opened, tries, owner, loss}
-- pw:work:ID        hash    values between steps
-- pw:ended:ID       stream  wakes those who wait for the job
-- pw:jobs           zset    every id, in lexical order, which is that of time
-- pw:finished       zset    ended jobs, by time
-- pw:open:CLIENT    set     a client's unfinished jobs
-- pw:waiting:QUEUE  zset    ID/STEP, by when its message was sent
-- pw:short          hash    queue -> since when it has had fewer messages than waiting steps
-- pw:leases         zset    ID/STEP, by when its lease runs out
-- pw:workers:QUEUE  zset    worker processes, by when they count as dead
-- pw:callbacks      zset    ids, by when their callback is due, in seconds
-- pw:metrics        hash    counters and histograms

local call = redis.call
local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function count(name, amount)
  call('HINCRBYFLOAT', 'pw:metrics', name, amount or 1)
end

local function observe(name, label, seconds)
  local bucket = 'inf'
  for _, bound in ipairs({BUCKETS}) do
    if seconds <= bound then bucket = bound break end
  end
  count(name .. '|' .. label .. '|' .. bucket)
  count(name .. '|' .. label .. '|sum', seconds)
end

local function read_step(id, name)
  local step = call('HGET', 'pw:steps:' .. id, name)
  return step and cjson.decode(step)
end

local function unlist_step(id, name, step)
  call('ZREM', 'pw:waiting:' .. step.queue, id .. '/' .. name)
  call('ZREM', 'pw:leases', id .. '/' .. name)
end

-- The caller sends the message. If it never does, the sweeper will.
local function queue_step(id, name, step)
  step.owner, step.opened, step.tries = nil, now, step.tries or 0
  call('HSET', 'pw:steps:' .. id, name, cjson.encode(step))
  call('ZADD', 'pw:waiting:' .. step.queue, now, id .. '/' .. name)
end

local function lease_step(id, name, step, owner, lease)
  step.owner = owner
  call('HSET', 'pw:steps:' .. id, name, cjson.encode(step))
  call('ZREM', 'pw:waiting:' .. step.queue, id .. '/' .. name)
  call('ZADD', 'pw:leases', now + lease, id .. '/' .. name)
end

local function drop_work(id)
  local steps = call('HGETALL', 'pw:steps:' .. id)
  for i = 1, #steps, 2 do unlist_step(id, steps[i], cjson.decode(steps[i + 1])) end
  call('UNLINK', 'pw:steps:' .. id, 'pw:work:' .. id)
  call('HDEL', 'pw:job:' .. id, 'seconds_left', 'estimate')
end

-- A job ends once: false if it has ended already, or is gone.
local function end_job(id, status)
  local key = 'pw:job:' .. id
  local kind, client, finished, callback = unpack(call('HMGET', key, 'kind', 'client', 'finished', 'callback'))
  if not kind or finished then return false end
  drop_work(id)
  call('HSET', key, 'status', status, 'finished', now)
  call('SREM', 'pw:open:' .. client, id)
  call('ZADD', 'pw:finished', now, id)
  if callback then call('ZADD', 'pw:callbacks', now / 1000, id) end
  call('XADD', 'pw:ended:' .. id, '*', 'status', status)
  call('EXPIRE', 'pw:ended:' .. id, 5)
  count('ended|' .. kind .. '|' .. status)
  return true
end

local function forget_job(id)
  call('UNLINK', 'pw:job:' .. id)
  call('ZREM', 'pw:jobs', id)
  call('ZREM', 'pw:finished', id)
end
