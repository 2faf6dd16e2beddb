"""An independent check: the truncated Markov chain of a small model, with a tagged job, by brute force.

It is built from the request's data and each size's phases, and shares nothing else with the engine.
"""

import itertools
import math
from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply, spsolve

from dpsengine.model.schema import Model
from dpsengine.model.system import compile_model


def plus(state, phase, step=1):
    return state if phase is None else (*state[:phase], state[phase] + step, *state[phase + 1 :])


class Chain:
    """For fixed batch counts, and sizes that are never 0. Arrivals past `most` jobs are lost."""

    def __init__(self, model, most):
        system = compile_model(Model.model_validate(model))
        self.routing = system.routing
        self.owner, self.weights, self.starts, self.moves, self.exits = [], [], [], [], []
        for k, law in enumerate(system.laws):
            first, form = len(self.owner), law.phases
            self.starts.append([(first + i, p) for i, p in enumerate(form.initial) if p])
            for i, row in enumerate(form.generator):
                self.owner.append(k)
                self.weights.append(
                    system.weights[k] if system.phase_weights[k] is None else system.phase_weights[k][i]
                )
                self.moves.append([(first + j, rate) for j, rate in enumerate(row) if j != i and rate])
                self.exits.append(-row.sum())
        groups = [(rate, [k]) for k, rate in enumerate(system.single_rates) if rate]
        for stream in system.streams:
            members = [
                k for k, count in zip(stream.classes, stream.counts, strict=True) for _ in range(count.values[0])
            ]
            groups.append((stream.rate, members))
        self.arrivals = [
            (rate * math.prod(p for _, p in drawn), [phase for phase, _ in drawn])
            for rate, members in groups
            for drawn in itertools.product(*(self.starts[k] for k in members))
        ]
        self.states = [n for n in itertools.product(range(most + 1), repeat=len(self.owner)) if sum(n) <= most]
        self.index = {state: i for i, state in enumerate(self.states)}
        generator = self._matrix(self._others(0.0)).T.tocsc()
        self.stationary = np.append(1, spsolve(generator[1:, 1:], -generator[1:, 0].toarray().ravel()))
        self.stationary /= self.stationary.sum()
        self.counts = np.array(self.states) @ (np.array(self.owner)[:, None] == np.arange(len(self.starts)))

    def _routed(self, phase):
        """(rate at full speed, next phase) for each way in which a visit ends and another starts."""
        shares = enumerate(self.routing[self.owner[phase]])
        return [(self.exits[phase] * share * p, to) for k, share in shares if share for to, p in self.starts[k]]

    def _others(self, tagged_weight):
        for state in self.states:
            for rate, phases in self.arrivals:
                if (after := self._with(state, phases)) in self.index:
                    yield state, after, rate
            for phase in np.flatnonzero(state):
                speed = state[phase] * self.weights[phase] / (np.dot(state, self.weights) + tagged_weight)
                leaving = self.exits[phase] * (1 - self.routing[self.owner[phase]].sum())
                for rate, to in [*((r, to) for to, r in self.moves[phase]), *self._routed(phase), (leaving, None)]:
                    yield state, plus(plus(state, phase, -1), to), speed * rate

    @staticmethod
    def _with(state, phases):
        for phase in phases:
            state = plus(state, phase)
        return state

    def _matrix(self, transitions):
        rows, columns, rates = zip(*((self.index[a], self.index[b], rate) for a, b, rate in transitions), strict=True)
        matrix = sparse.csr_array((rates, (rows, columns)), shape=(len(self.states),) * 2)
        return matrix - sparse.diags_array(matrix.sum(axis=1))

    def _entries(self, k, end_to_end):
        found = defaultdict(float)
        for state, p in zip(self.states, self.stationary, strict=True):
            for rate, phases in self.arrivals:
                for n, phase in enumerate(phases):
                    found[phase, self._with(state, phases[:n] + phases[n + 1 :])] += p * rate
            for phase in [] if end_to_end else np.flatnonzero(state):
                for rate, to in self._routed(phase):
                    speed = state[phase] * self.weights[phase] / np.dot(state, self.weights)
                    found[to, plus(state, phase, -1)] += p * speed * rate
        start = np.zeros((len(self.owner), len(self.states)))
        for (phase, state), rate in found.items():
            if self.owner[phase] == k and state in self.index:
                start[phase, self.index[state]] = rate
        return start.ravel() / start.sum()

    def time(self, k, x, end_to_end=False):
        """The mean, the variance and the tail at x of a class-k job's time."""
        blocks = [[None] * len(self.owner) for _ in self.owner]
        for phase, weight in enumerate(self.weights):
            speed = sparse.diags_array(weight / (np.array(self.states) @ np.array(self.weights) + weight))
            leaving = self.exits[phase] + sum(rate for _, rate in self.moves[phase])
            blocks[phase][phase] = self._matrix(self._others(weight)) - leaving * speed
            for rate, to in [(r, to) for to, r in self.moves[phase]] + (self._routed(phase) if end_to_end else []):
                blocks[phase][to] = rate * speed + (0 if blocks[phase][to] is None else blocks[phase][to])
        generator, start = sparse.block_array(blocks).tocsc(), self._entries(k, end_to_end)
        first = spsolve(-generator, np.ones(len(start)))
        mean, second = start @ first, 2 * start @ spsolve(-generator, first)
        return mean, second - mean**2, start @ expm_multiply(generator * x, np.ones(len(start)))
