#!lua flags=no-writes
-- Looking at jobs and groups.

local SCAN = 500
local BATCH_BYTES = 4 * 2 ^ 20

local function result_of(job)
  return job.result and call('HGET', key('result', job.result), 'body') or false
end

function operations.get(what, id, owner)
  local record = visible(what, id, owner)
  return record and cjson.encode(record)
end

function operations.result(what, id, owner)
  local job = visible(what, id, owner)
  return job and { cjson.encode(job), result_of(job) }
end

-- Up to `limit` matching jobs, newest first, from one bounded stretch below the sequence number `before`.
-- The first entry of the reply is where to go on from, or false at the end.
function operations.list(owner, group, status, kind, before, limit)
  local index = group ~= '' and key('group', group, 'jobs') or key('jobs', owner)
  local found = call('ZRANGE', index, '(' .. before, '-inf', 'BYSCORE', 'REV', 'LIMIT', 0, SCAN + 1, 'WITHSCORES')
  local reply = { false }
  for i = 1, #found, 2 do
    if #reply > tonumber(limit) or i > 2 * SCAN then
      reply[1] = found[i - 1]
      break
    end
    local job = visible('job', found[i], owner)
    if job and (status == '' or job.status == status) and (kind == '' or job.kind == kind) then
      reply[#reply + 1] = cjson.encode(job)
    end
  end
  return reply
end

-- The next jobs of a group after the sequence number `after`, as {sequence, job, result}.
function operations.group_results(what, id, owner, after)
  if not visible(what, id, owner) then return false end
  local found = call('ZRANGE', key('group', id, 'jobs'), '(' .. after, '+inf', 'BYSCORE', 'LIMIT', 0, 200, 'WITHSCORES')
  local reply, bytes = {}, 0
  for i = 1, #found, 2 do
    local job = visible('job', found[i], owner)
    local result = result_of(job)
    reply[#reply + 1] = { found[i + 1], cjson.encode(job), result }
    bytes = bytes + (result and #result or 0)
    if bytes > BATCH_BYTES then break end
  end
  return reply
end

function operations.workers()
  return call('ZRANGE', key('workers'), now, '+inf', 'BYSCORE')
end

function operations.figures()
  local figures = load('counts') or {}
  figures.workers = call('ZCOUNT', key('workers'), now, '+inf')
  figures.full = too_full(0) and 1 or 0
  return cjson.encode(figures)
end
