#!lua flags=no-writes
-- Look through a stretch of the jobs, newest first. Gives the id to go on from, if any, and the matches.
local query = cjson.decode(ARGV[1])
local stretch = 500

local function matches(key)
  local client, status, kind, labels = unpack(call('HMGET', key, 'client', 'status', 'kind', 'labels'))
  if (query.client or client) ~= client or (query.status or status) ~= status then return false end
  if (query.kind or kind) ~= kind then return false end
  if not next(query.labels) then return true end
  local readable, held = pcall(cjson.decode, labels)
  for name, value in pairs(query.labels) do
    if not readable or not held[name] or (value ~= cjson.null and held[name] ~= value) then return false end
  end
  return true
end

local ids = call('ZRANGE', 'pw:jobs', '(' .. query.before, '-', 'BYLEX', 'REV', 'LIMIT', 0, stretch)
local found = {}
for _, id in ipairs(ids) do
  if matches('pw:job:' .. id) then found[#found + 1] = call('HMGET', 'pw:job:' .. id, unpack(ARGV, 2)) end
  if #found == query.limit then return {false, found} end
end
return {ids[stretch] or false, found}
