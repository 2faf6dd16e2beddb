"""Kernels that move one job: into a stage, out of it, and on to its next class.

Under DPS a job's key is the virtual time at which it finishes. Under relative priority it is a lottery ticket:
the virtual time plus an exponential variable over its weight. The least ticket is served, and since the others
have no memory, each draw has odds in proportion to the weights.
"""

from numpy.random import Generator

from .draw_kernels import draw_size, inlined, inner, pick
from .kernel_data import Machine, Record

# A wait this small beside the clock is rounding.
NO_WAIT = 1e-13
# Below this share of a weight just taken off, the running total of weights has lost too many digits.
LOST_DIGITS = 1e-6


@inlined
def _push(m: Machine, s: Record, key: float) -> None:
    place, slot = s.present, m.slots[s.present]
    while place > 0:
        parent = (place - 1) >> 1
        if m.keys[parent] <= key:
            break
        m.keys[place], m.slots[place] = m.keys[parent], m.slots[parent]
        place = parent
    m.keys[place], m.slots[place] = key, slot
    s.present += 1


@inlined
def _pop(m: Machine, s: Record) -> None:
    """Take the least key off the heap. Its slot becomes the first free one, so the job can go on in place."""
    s.present -= 1
    last = s.present
    key, slot, freed = m.keys[last], m.slots[last], m.slots[0]
    place, child = 0, 1
    while child < last:
        child += m.keys[child + 1] < m.keys[child]
        if key <= m.keys[child]:
            break
        m.keys[place], m.slots[place] = m.keys[child], m.slots[child]
        place, child = child, 2 * child + 1
    m.keys[place], m.slots[place] = key, slot
    m.slots[last] = freed


@inner
def _move_clocks_back(m: Machine, s: Record) -> None:
    for place in range(s.present + 1):
        job = m.jobs[m.slots[place]]
        job.arrived -= s.now
        job.entered -= s.now
        m.keys[place] -= s.virtual
    s.now = s.virtual = 0.0
    s.fuel -= s.present >> 3


@inlined
def _count(m: Machine, s: Record, stage: int, step: int) -> None:
    m.counts[stage] += step
    if s.logs:
        change = m.changes[s.changes]
        change.lap, change.stage, change.step = s.lap, stage, step
        s.changes += 1
        s.peak = max(s.peak, s.present)


@inlined
def begin_stage(m: Machine, s: Record, index: int, keeps_turn: bool, rng: Generator) -> None:
    """Put the job in the first free slot into a stage."""
    stage, job = m.stages[index], m.jobs[m.slots[s.present]]
    if s.virtual > stage.key_horizon or s.now > stage.time_horizon:
        _move_clocks_back(m, s)
    need = draw_size(m, stage, rng)
    job.stage, job.need = index, need
    job.size += need
    s.weight += stage.weight
    s.workload += need + stage.later
    if s.one_at_a_time:
        need = 0.0 if keeps_turn else rng.standard_exponential()
    _push(m, s, s.virtual + need / stage.weight)
    _count(m, s, index, 1)


@inlined
def begin_visit(m: Machine, s: Record, door: int, rng: Generator) -> int:
    """Start a visit for the job in the first free slot. Returns its first stage."""
    job, stage = m.jobs[m.slots[s.present]], m.doors[door]
    if stage < 0:
        stage = pick(m, ~stage, rng)
    job.arrived, job.size = s.now, 0.0
    m.sums[m.stages[stage].owner].entered += 1
    return stage


@inlined
def admit(m: Machine, s: Record, door: int, owner: int, rng: Generator) -> int:
    """Start a job from outside in the first free slot. Returns its first stage."""
    job = m.jobs[m.slots[s.present]]
    job.entered, job.origin = s.now, owner
    return begin_visit(m, s, door, rng)


@inlined
def end_stage(m: Machine, s: Record) -> Record:
    """Take the job that has just finished a stage off the heap. Returns the stage."""
    index = m.jobs[m.slots[0]].stage
    stage = m.stages[index]
    s.virtual = m.keys[0]
    _pop(m, s)
    _count(m, s, index, -1)
    s.workload -= stage.later
    s.weight -= stage.weight
    if s.weight < LOST_DIGITS * stage.weight:
        s.weight = 0.0
        for place in range(s.present):
            s.weight += m.stages[m.jobs[m.slots[place]].stage].weight
        s.fuel -= s.present >> 3
    return stage


@inlined
def end_visit(m: Machine, s: Record, owner: int, leaves: bool) -> None:
    """Count the visit of the job in the first free slot."""
    job, sums = m.jobs[m.slots[s.present]], m.sums[owner]
    sojourn, journey = s.now - job.arrived, s.now - job.entered
    wait = sojourn - job.size
    wait = wait if wait > NO_WAIT * max(s.now, sojourn) else 0.0
    sums.visits += 1
    sums.work += job.size
    sums.wait += wait
    sums.wait2 += wait * wait
    sums.sojourn2 += sojourn * sojourn
    origin = job.origin if s.routed and leaves else -1
    if origin >= 0:
        sums = m.sums[origin]
        sums.journeys += 1
        sums.journey += journey
        sums.journey2 += journey * journey
    if s.logs:
        visit = m.visits[s.visits]
        visit.size, visit.wait, visit.journey, visit.owner, visit.origin = job.size, wait, journey, owner, origin
        s.visits += 1
