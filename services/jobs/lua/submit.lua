#!lua
-- Taking in something new. Redis refuses this script when it is out of memory.

local function create_run(id, entry, lane, sequence, engine)
  call('HSET', key('run', id), 'format', FORMAT, 'engine', engine, 'kind', entry.kind, 'digest', entry.digest,
    'lane', lane, 'sequence', sequence, 'first_parts', entry.first_parts, 'wanted', entry.first_parts,
    'next', 0, 'folded', 0, 'progress', 0, 'attempts', 0, 'spent', 0, 'served', 0)
  if entry.time_limit then
    call('HSET', key('run', id), 'time_limit', entry.time_limit)
  end
  call('SET', key('run', id, 'request'), entry.request)
  call('HSET', key('inflight'), entry.digest, id)
  enter_lane(id, lane, sequence)
end

local function join_run(id, job, lane, sequence, alone)
  local run = load('run', id)
  if run.started_at then start_job(job) end
  -- A single job must not wait at the back of a group that happens to hold its twin.
  if alone and run.lane ~= lane then
    leave_lane(id, run.lane)
    call('HSET', key('run', id), 'lane', lane, 'sequence', sequence)
    reschedule(id)
  end
end

local function create_job(entry, index, order)
  local id, sequence = entry.id, next_in_sequence()
  local job = key('job', id)
  call('HSET', job, 'format', FORMAT, 'owner', order.owner, 'kind', entry.kind, 'status', 'queued',
    'created_at', now, 'retention', order.retention)
  if entry.seed then call('HSET', job, 'seed', entry.seed) end
  call('ZADD', key('jobs', order.owner), sequence, id)
  if order.group then
    call('HSET', job, 'group', order.group, 'index', index)
    call('ZADD', key('group', order.group, 'jobs'), sequence, id)
  end

  local cached = find_cached(entry.digest)
  if cached then
    call('HSET', job, 'cached', 1)
    return succeed_job(id, cached, 0)
  end
  local lane = order.group and 'group:' .. order.group or 'owner:' .. order.owner
  local run = call('HGET', key('inflight'), entry.digest)
  if run then
    join_run(run, id, lane, sequence, not order.group)
  else
    run = id
    create_run(run, entry, lane, sequence, order.engine)
  end
  call('HSET', job, 'run', run)
  call('SADD', key('run', run, 'jobs'), id)
end

-- Accept one job, or all the jobs of a group, or nothing.
function operations.submit(order_json, entries_json)
  local order = cjson.decode(order_json)
  local what = order.group and 'group' or 'job'
  local earlier = order.idempotency and load('idempotency', order.owner, order.idempotency)
  local original = earlier and visible(earlier.what, earlier.id, order.owner)
  if original then
    if earlier.fingerprint ~= order.fingerprint then return cjson.encode({ refused = 'idempotency' }) end
    return cjson.encode({ record = original, wake = false })
  end

  local active = tonumber(call('HGET', key('active'), order.owner) or 0)
  if active + order.count > order.quota then return cjson.encode({ refused = 'quota', active = active }) end
  local bytes = #entries_json + 1500 * order.count
  if too_full(bytes) then
    trim_cache(0)
    if too_full(bytes) then return cjson.encode({ refused = 'full' }) end
  end

  -- Nothing is refused from here on: a script cannot take back what it has written.
  local entries = cjson.decode(entries_json)
  local id = order.group or entries[1].id
  call('SET', key('format'), FORMAT)
  call('HINCRBY', key('active'), order.owner, #entries)
  count('queued', #entries)
  if order.group then
    call('HSET', key('group', id), 'format', FORMAT, 'owner', order.owner, 'created_at', now,
      'queued', #entries, 'unfinished', #entries)
  end
  for position, entry in ipairs(entries) do
    create_job(entry, position - 1, order)
  end
  if order.idempotency then
    call('HSET', key('idempotency', order.owner, order.idempotency),
      'what', what, 'id', id, 'fingerprint', order.fingerprint)
    call('HSET', key(what, id), 'idempotency', order.idempotency)
  end
  return cjson.encode({ record = visible(what, id, order.owner), wake = needs_waking() })
end

function operations.cache_put(digest, id, body, size)
  if too_full(#body) then return end
  store_result(id, body)
  hold_result(id)
  cache_result(digest, id, tonumber(size))
  release_result(id)
end
