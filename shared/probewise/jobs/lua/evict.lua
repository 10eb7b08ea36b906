#!lua flags=allow-oom
-- Drop jobs that the archive now holds.
for _, id in ipairs(ARGV) do
  if call('EXISTS', 'pw:job:' .. id) == 1 then count('archived') end
  forget_job(id)
end
