"""Exact answers with no state space, from the branching process that the queue is in virtual time."""
