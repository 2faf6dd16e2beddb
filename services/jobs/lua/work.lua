#!lua flags=allow-oom
-- The workers' side. Accepted jobs must finish even when Redis is full.
--
-- A worker holds a lease on one part. The first part not yet folded is the head, and whoever holds the head
-- does the folding. So no worker waits for another, and a fold that is lost is just a part that is lost.

-- An owner's oldest single jobs take turns, this many at a time. A group's jobs go in order.
local SINGLES_AT_ONCE = 16

local function lease_of(run, part, token)
  return table.concat({ run, part, token }, ':')
end

-- The run, if this lease on it still stands.
local function leased(id, part, token)
  local lease = lease_of(id, part, token)
  local run = call('ZSCORE', key('leases'), lease) and load('run', id)
  if not run then call('ZREM', key('leases'), lease) end
  return run
end

local function give_up_lease(id, part, token)
  call('ZREM', key('leases'), lease_of(id, part, token))
end

local function spend(id, milliseconds)
  call('HINCRBY', key('run', id), 'spent', milliseconds)
  count('compute_milliseconds', milliseconds)
end

local function raise_progress(id, run, progress)
  if tonumber(progress) > tonumber(run.progress) then call('HSET', key('run', id), 'progress', progress) end
end

local function redo(id, part)
  call('HDEL', key('run', id, 'parts'), part)
  call('ZADD', key('run', id, 'redo'), part, part)
  reschedule(id)
end

-- The finished parts from `first` up to the first gap.
local function parts_from(id, first)
  local parts = {}
  while true do
    local part = call('HGET', key('run', id, 'parts'), first + #parts)
    if not part then return parts end
    parts[#parts + 1] = part
  end
end

-- Parts from two versions of the engine must not be merged. The new id voids the old leases.
local function start_over(id, run, engine)
  local fresh = 'run_' .. next_in_sequence()
  call('COPY', key('run', id), key('run', fresh))
  call('RENAME', key('run', id, 'request'), key('run', fresh, 'request'))
  call('RENAME', key('run', id, 'jobs'), key('run', fresh, 'jobs'))
  drop_run(id)
  call('HSET', key('run', fresh), 'engine', engine, 'digest', fresh, 'wanted', run.first_parts, 'next', 0, 'folded', 0)
  for _, job in ipairs(call('SMEMBERS', key('run', fresh, 'jobs'))) do
    call('HSET', key('job', job), 'run', fresh)
  end
  reschedule(fresh)
end

local function next_run(lane)
  local chosen, earliest
  for _, id in ipairs(call('ZRANGE', key('lane', lane), 0, lane:match('^owner:') and SINGLES_AT_ONCE - 1 or 0)) do
    local served = tonumber(call('HGET', key('run', id), 'served'))
    if not chosen or served < earliest then chosen, earliest = id, served end
  end
  return chosen
end

local function hand_out(id, run, part, token, lease_time, late)
  if call('ZREM', key('run', id, 'redo'), part) == 0 then call('HINCRBY', key('run', id), 'next', 1) end
  if not run.started_at then
    call('HSET', key('run', id), 'started_at', now)
    for _, job in ipairs(call('SMEMBERS', key('run', id, 'jobs'))) do
      start_job(job)
    end
  end
  local attempt = 1 + (call('HGET', key('run', id, 'losses'), part) or 0)
  local turn = next_in_sequence()
  call('HSET', key('run', id), 'served', turn, 'attempts', math.max(attempt, tonumber(run.attempts)))
  call('ZADD', key('lanes'), turn, run.lane)
  call('ZADD', key('leases'), now + lease_time, lease_of(id, part, token))
  reschedule(id)
  return cjson.encode({
    run = id, part = tonumber(part), token = token, kind = run.kind, spent = run.spent / 1000,
    elapsed = (now - (run.started_at or now)) / 1000, late = late, wake = needs_waking(),
    job = call('SRANDMEMBER', key('run', id, 'jobs')),
  })
end

-- Lease the next part of the lane whose turn it is.
function operations.claim(token, lease_time, engine)
  while true do
    local lane = call('ZRANGE', key('lanes'), 0, 0)[1]
    if not lane then return false end
    local id = next_run(lane)
    local run = load('run', id)
    local part = call('ZRANGE', key('run', id, 'redo'), 0, 0)[1] or run.next
    local late = run.time_limit and run.started_at and now > run.started_at + 1000 * run.time_limit
    if run.engine ~= engine then
      start_over(id, run, engine)
    elseif late and part ~= run.folded then
      leave_lane(id, lane) -- the holder of the head will wrap it up
    else
      return hand_out(id, run, part, token, lease_time, late or false)
    end
  end
end

function operations.request(id)
  return call('GET', key('run', id, 'request'))
end

function operations.heartbeat(id, part, token, lease_time, progress)
  local run = leased(id, part, token)
  if not run then return false end
  call('ZADD', key('leases'), now + lease_time, lease_of(id, part, token))
  raise_progress(id, run, progress)
  return true
end

-- Hand in a part. The holder of the head keeps its lease, and gets {state, the parts that follow}.
function operations.deliver(id, part, token, body, milliseconds)
  local run = leased(id, part, token)
  if not run then return false end
  if part == run.folded then
    return { call('GET', key('run', id, 'state')), parts_from(id, part + 1) }
  end
  call('HSET', key('run', id, 'parts'), part, body)
  spend(id, milliseconds)
  give_up_lease(id, part, token)
  return false
end

-- Record a fold of `merged` parts. If the new head came in meanwhile, the lease moves to it and the parts to
-- fold next are returned.
function operations.advance(id, part, token, lease_time, merged, state, wanted, progress, milliseconds)
  local run = leased(id, part, token)
  if not run then return {} end
  local head = part + merged
  for folded = tonumber(part), head - 1 do
    call('HDEL', key('run', id, 'parts'), folded)
  end
  call('SET', key('run', id, 'state'), state)
  call('HSET', key('run', id), 'folded', head, 'wanted', math.max(tonumber(wanted), head + 1))
  raise_progress(id, run, progress)
  spend(id, milliseconds)
  give_up_lease(id, part, token)
  reschedule(id)
  local parts = parts_from(id, head)
  if #parts > 0 then call('ZADD', key('leases'), now + lease_time, lease_of(id, head, token)) end
  return parts
end

function operations.succeed(id, part, token, body, cache_size, milliseconds)
  local run = leased(id, part, token)
  if not run then return {} end
  local jobs = call('SMEMBERS', key('run', id, 'jobs'))
  store_result(id, body)
  for _, job in ipairs(jobs) do
    succeed_job(job, id, run.attempts)
  end
  if cache_size ~= '0' then cache_result(run.digest, id, tonumber(cache_size)) end
  spend(id, milliseconds)
  give_up_lease(id, part, token)
  drop_run(id)
  return jobs
end

function operations.fail(id, part, token, problem)
  if not leased(id, part, token) then return {} end
  give_up_lease(id, part, token)
  return fail_run(id, problem)
end

-- Give a part back untouched, as a worker does when it shuts down. It does not count as an attempt.
function operations.release(id, part, token)
  if not leased(id, part, token) then return end
  give_up_lease(id, part, token)
  redo(id, part)
end

-- Take back the parts whose workers fell silent. Returns {job, whether it has now failed} for each.
function operations.reap(most_attempts, problem)
  local lost = {}
  for _, lease in ipairs(call('ZRANGE', key('leases'), '-inf', now, 'BYSCORE')) do
    call('ZREM', key('leases'), lease)
    local id, part = lease:match('^([^:]+):(%d+):')
    if call('EXISTS', key('run', id)) == 1 then
      count('parts_lost')
      local hopeless = call('HINCRBY', key('run', id, 'losses'), part, 1) >= tonumber(most_attempts)
      lost[#lost + 1] = { call('SRANDMEMBER', key('run', id, 'jobs')), hopeless }
      if hopeless then fail_run(id, problem) else redo(id, part) end
    end
  end
  return lost
end

-- Note that a worker is alive for another `lifetime`, and say whether one should be woken.
function operations.check_in(name, lifetime)
  call('ZREMRANGEBYSCORE', key('workers'), '-inf', now)
  if tonumber(call('ZSCORE', key('workers'), name) or 0) < now + lifetime / 2 then
    call('ZADD', key('workers'), now + lifetime, name)
  end
  return needs_waking()
end
