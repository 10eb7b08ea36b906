#!lua flags=allow-oom
-- Close a step and store all that follows from it. The first to finish wins, whoever holds the lease, so a
-- step that ran twice counts once. After the change come the values of its `record` and `work` names.
local change = cjson.decode(ARGV[1])
local id = change.id
local step = read_step(id, change.step)
if not step then return false end

local work, position = 'pw:work:' .. id, 1
local function store(key, names)
  for _, name in ipairs(names) do
    position = position + 1
    call('HSET', key, name, ARGV[position])
  end
end

unlist_step(id, change.step, step)
call('HDEL', 'pw:steps:' .. id, change.step)
observe('duration', change.stage, change.seconds)
if change.trials > 0 then count('trials', change.trials) end
if change.restart then drop_work(id) end
store('pw:job:' .. id, change.record)
if change.status then
  end_job(id, change.status)
  return ''
end

store(work, change.work)
for _, name in ipairs(change.drop) do call('HDEL', work, name) end
call('HINCRBYFLOAT', work, 'spent', change.seconds)
for name, queue in pairs(change.open) do queue_step(id, name, {queue = queue}) end

-- Once the shard that a campaign awaits is in, its merge goes straight to this worker.
local head = call('HGET', work, 'head')
if head and call('HEXISTS', work, 'shard:' .. head) == 1 and not read_step(id, 'merge:' .. head) then
  lease_step(id, 'merge:' .. head, {queue = change.merge_queue, opened = now, tries = 1}, change.owner, change.lease)
  return 'merge:' .. head
end
return ''
