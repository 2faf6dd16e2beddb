"""The event loop. All its state is in the `Machine`, so it can pause after any event."""

from numpy.random import Generator

from .arrival_kernels import NO_STAGE, admit_from_batch, arrive, start_clocks
from .draw_kernels import drawing_entry, inlined, pick
from .job_kernels import begin_stage, begin_visit, end_stage, end_visit
from .kernel_data import Machine, Record

# Why the loop returned: its fuel ran out; the heap is full; the alarm rang; the target is met and no job is left.
PAUSED, FULL, ALARM, EMPTY = range(4)
# A departure goes before an arrival at the same moment, whichever way the two were rounded.
SAME_MOMENT = 1 + 1e-12


@drawing_entry
def restart(m: Machine, rng: Generator) -> None:
    """Empty the server and start the arrival streams afresh."""
    s = m.state[0]
    s.present = s.pending = 0
    s.now = s.virtual = s.weight = s.workload = 0.0
    for stage in range(len(m.counts)):
        m.counts[stage] = 0
    start_clocks(m, s, rng)


@inlined
def _time_to_finish(m: Machine, s: Record) -> float:
    if s.one_at_a_time:
        s.virtual = m.keys[0]
        return m.jobs[m.slots[0]].need
    return max(m.keys[0] - s.virtual, 0.0) * s.weight


@inlined
def _pass_time(s: Record, step: float) -> None:
    s.lap += step
    s.alarm = max(s.alarm - step, 0.0)
    s.gap = max(s.gap - step, 0.0)


@inlined
def _serve(m: Machine, s: Record, step: float) -> None:
    _pass_time(s, step)
    s.now += step
    s.workload_area += step * (s.workload - step / 2)
    s.workload -= step
    if s.one_at_a_time:
        m.jobs[m.slots[0]].need -= step
    else:
        s.virtual += step / s.weight


@inlined
def _finish(m: Machine, s: Record, rng: Generator) -> tuple[int, bool]:
    """End the stage that is due. Returns the job's next stage, and whether that is part of the same visit."""
    stage = end_stage(m, s)
    onward = pick(m, stage.onward, rng)
    if onward >= 0:
        return onward, True
    door = pick(m, stage.route, rng)
    end_visit(m, s, stage.owner, door < 0)
    return (begin_visit(m, s, door, rng) if door >= 0 else NO_STAGE), False


@drawing_entry
def advance(m: Machine, rng: Generator) -> int:
    """Run events until there is a reason to return."""
    s = m.state[0]
    while s.fuel > 0:
        if s.present == len(m.keys):
            return FULL
        s.fuel -= 1
        same_visit = False
        if s.pending:
            stage = admit_from_batch(m, s, rng)
        else:
            finishes = False
            if s.present:
                needed = _time_to_finish(m, s)
                finishes = needed <= s.gap * SAME_MOMENT
                step = needed if finishes else s.gap
                if s.alarm * SAME_MOMENT < step:
                    _serve(m, s, s.alarm)
                    return ALARM
                _serve(m, s, step)
            else:
                s.now = s.virtual = s.workload = 0.0
                if s.offered >= s.target:
                    return EMPTY
                if s.alarm < s.gap:
                    _pass_time(s, s.alarm)
                    return ALARM
                _pass_time(s, s.gap)
            stage, same_visit = _finish(m, s, rng) if finishes else (arrive(m, s, rng), False)
        if stage != NO_STAGE:
            begin_stage(m, s, stage, same_visit, rng)
    return PAUSED
