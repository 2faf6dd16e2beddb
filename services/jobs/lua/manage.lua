#!lua flags=allow-oom
-- Cancelling, deleting and expiring. These free memory, so they must work when Redis is full.

local function cancel_job(id)
  local job = load('job', id)
  if not unfinished(job.status) then return end
  local run = load('run', job.run)
  settle_job(id, 'cancelled', 'progress', run.progress, 'attempts', run.attempts)
  call('SREM', key('run', job.run, 'jobs'), id)
  if call('EXISTS', key('run', job.run, 'jobs')) == 0 then drop_run(job.run) end
end

local function cancel_group(id)
  if call('HGET', key('group', id), 'unfinished') == '0' then return end
  call('HSET', key('group', id), 'was_cancelled', 1)
  for _, job in ipairs(call('ZRANGE', key('group', id, 'jobs'), 0, -1)) do
    cancel_job(job)
  end
end

local function forget(what, id, record)
  if record.idempotency and call('HGET', key('idempotency', record.owner, record.idempotency), 'id') == id then
    call('DEL', key('idempotency', record.owner, record.idempotency))
  end
  call('ZREM', key('expiry'), what .. ':' .. id)
  call('DEL', key(what, id))
end

local function remove_job(id)
  local job = load('job', id)
  if job.result then release_result(job.result) end
  if job.group then
    call('ZREM', key('group', job.group, 'jobs'), id)
    call('HINCRBY', key('group', job.group), job.status, -1)
  end
  call('ZREM', key('jobs', job.owner), id)
  forget('job', id, job)
  return 1
end

local function remove_group(id)
  local jobs = call('ZRANGE', key('group', id, 'jobs'), 0, -1)
  for _, job in ipairs(jobs) do
    remove_job(job)
  end
  forget('group', id, load('group', id))
  return #jobs + 1
end

local cancel = { job = cancel_job, group = cancel_group }
local remove = { job = remove_job, group = remove_group }

function operations.cancel(what, id, owner)
  if not visible(what, id, owner) then return false end
  cancel[what](id)
  return cjson.encode(visible(what, id, owner))
end

function operations.delete(what, id, owner)
  if not visible(what, id, owner) then return false end
  cancel[what](id)
  return remove[what](id)
end

-- Remove a bounded amount of what has expired, and say how much.
function operations.expire(retention)
  local removed = 0
  for _, entry in ipairs(call('ZRANGE', key('expiry'), '-inf', now, 'BYSCORE', 'LIMIT', 0, 500)) do
    local what, id = entry:match('^(%a+):(.+)$')
    removed = removed + remove[what](id)
    if removed >= 500 then break end
  end
  for _, digest in ipairs(call('ZRANGE', key('cache', 'used'), '-inf', now - retention, 'BYSCORE', 'LIMIT', 0, 500)) do
    uncache(digest)
    removed = removed + 1
  end
  return removed
end

function operations.cache_get(digest)
  local id = find_cached(digest)
  return id and call('HGET', key('result', id), 'body')
end
