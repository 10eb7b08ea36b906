#!lua flags=allow-oom
return end_job(ARGV[1], 'cancelled')
