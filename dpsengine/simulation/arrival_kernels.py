"""Kernels for what comes from outside: single jobs, batches, and inspections of the sizes that jobs have left."""

from numpy.random import Generator

from .draw_kernels import draw_count, draw_gamma, draw_size, inlined, inner, pick
from .job_kernels import admit
from .kernel_data import Machine, Record

# What a source brings, if not one job of a class.
BATCH, INSPECTION = -1, -2
NO_STAGE = -1


@inlined
def points_below(points: Record, value: float) -> int:
    """How many of the sorted points are below the value."""
    low, high = 0, len(points)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if points[middle] < value else (low, middle)
    return low


@inner
def _next_clock(m: Machine, s: Record) -> None:
    s.clock = 0
    for clock in range(s.clocks):
        if m.sources[clock].due < m.sources[s.clock].due:
            s.clock = clock
    s.gap = m.sources[s.clock].due
    for clock in range(s.clocks):
        m.sources[clock].due -= s.gap
    s.fuel -= s.clocks >> 4


@inner
def start_clocks(m: Machine, s: Record, rng: Generator) -> None:
    """Start each stream at a random point of a gap, as if it had always been running."""
    for clock in range(s.clocks):
        source = m.sources[clock]
        covering = source.mean * (1 + 1 / source.shape) * draw_gamma(source.shape + 1, rng)
        source.due = (1 - rng.random()) * covering
    _next_clock(m, s)


@inner
def _draw_batch(m: Machine, s: Record, source: Record, rng: Generator) -> None:
    total = 0
    for index in range(source.begin, source.end):
        member = m.members[index]
        member.left = draw_count(m, member, rng)
        m.sums[member.owner].offered += member.left
        total += member.left
    s.offered += total
    s.fuel -= source.end - source.begin
    if s.present + total <= s.limit:
        s.pending, s.member = total, source.begin
        return
    for index in range(source.begin, source.end):
        m.sums[m.members[index].owner].lost += m.members[index].left


@inner
def _inspect(m: Machine, s: Record, rng: Generator) -> None:
    """Count the jobs present by the size that they have left. Phases not yet begun are drawn afresh."""
    for place in range(s.present):
        job = m.jobs[m.slots[place]]
        stage = m.stages[job.stage]
        left = job.need if s.one_at_a_time else (m.keys[place] - s.virtual) * stage.weight
        onward = pick(m, stage.onward, rng)
        while onward >= 0:
            left += draw_size(m, m.stages[onward], rng)
            onward = pick(m, m.stages[onward].onward, rng)
            s.fuel -= 1
        column = points_below(m.residual_points, left)
        m.residual_counts[stage.owner, column] += 1
        m.residual_counts[len(m.sums), column] += 1
    s.fuel -= s.present


@inlined
def admit_from_batch(m: Machine, s: Record, rng: Generator) -> int:
    """Start the next job of the batch that is coming in. Returns its first stage."""
    while m.members[s.member].left == 0:
        s.member += 1
    member = m.members[s.member]
    member.left -= 1
    s.pending -= 1
    return admit(m, s, member.door, member.owner, rng)


@inlined
def arrive(m: Machine, s: Record, rng: Generator) -> int:
    """Fire the source that is due. Returns the first stage of a job that enters alone, or `NO_STAGE`."""
    source = m.sources[s.clock if s.clock else pick(m, s.pool, rng)]
    if s.clocks == 1:
        s.gap = m.sources[0].mean * rng.standard_exponential()
    else:
        clock = m.sources[s.clock]
        clock.due = clock.mean * draw_gamma(clock.shape, rng)
        _next_clock(m, s)
    if source.brings >= 0:
        s.offered += 1
        m.sums[source.brings].offered += 1
        if s.present < s.limit:
            return admit(m, s, source.brings, source.brings, rng)
        m.sums[source.brings].lost += 1
    elif source.brings == BATCH:
        _draw_batch(m, s, source, rng)
    else:
        _inspect(m, s, rng)
    return NO_STAGE
